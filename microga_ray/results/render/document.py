"""The HTML report: one file, with nothing to fetch."""

from functools import cache
from importlib import resources

import jinja2

from microga_ray.results.analysis import limits, quantities
from microga_ray.results.analysis.run_view import RunView
from microga_ray.results.importance import GOOD_FIT
from microga_ray.results.render.findings import Findings
from microga_ray.storage.run_data import RunData

_SCRIPTS = ["text", "axes", "scatter", "panels", "parallel", "tables", "main"]


def render(data: RunData) -> str:
    return render_page(data.record.name, render_content(data))


def render_content(data: RunData) -> str:
    """What a live page replaces as the run goes on."""
    run = RunView(data)
    template = _templates().get_template("content.html")
    return template.render(run=run, record=data.record, found=Findings(run))


def render_page(title: str, content: str, *, version: str = "") -> str:
    """With the `version` of its content, the page is live: it keeps asking for a newer one."""
    scripts = "\n".join(_asset(f"{name}.js") for name in [*_SCRIPTS, *["live"] * bool(version)])
    plotly = (resources.files("plotly") / "package_data/plotly.min.js").read_text(encoding="utf-8")
    parts = {"content": content, "style": _asset("style.css"), "plotly": plotly, "scripts": scripts}
    return _templates().get_template("page.html").render(title=title, version=version, **parts)


def _asset(name: str) -> str:
    return (resources.files(__package__) / "page" / name).read_text(encoding="utf-8")


@cache
def _templates() -> jinja2.Environment:
    templates = jinja2.Environment(
        loader=jinja2.FunctionLoader(_asset),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    templates.policies["json.dumps_kwargs"] = {"separators": (",", ":"), "allow_nan": False}
    templates.filters |= {
        "commas": "{:,}".format,
        "counted": quantities.counted,
        "duration": quantities.duration,
        "number": quantities.number,
        "percent": quantities.percent,
    }
    templates.globals |= {
        "ON_BOUND": limits.ON_BOUND,
        "AT_LIMIT": limits.AT_LIMIT,
        "GOOD_FIT": GOOD_FIT,
    }
    return templates
