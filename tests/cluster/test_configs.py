import gzip
import re
import shutil
import subprocess
import tomllib

import jsonschema
import pytest
import yaml

from tests.helpers import ROOT

CONFIGS = ROOT / "cluster_configs"


@pytest.mark.parametrize("name", ["aws", "gcp", "on-premises"])
def test_a_launcher_file_is_valid_and_safe_with_rays_defaults_filled_in(name):
    from ray.autoscaler._private.util import prepare_config, validate_config

    config = prepare_config(yaml.safe_load((CONFIGS / f"{name}.yaml").read_text()))
    validate_config(config)
    assert "0.0.0.0" not in str(config)
    assert "ray-wheels" not in str(config)
    for role in ("head", "worker"):
        assert "RAY_AUTH_MODE=token ray start" in config[f"{role}_start_ray_commands"][-1]
        (install,) = config[f"{role}_setup_commands"]
        assert "ray[default]==2.61.0" in install
    project = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
    ours = [re.split("[<>]", each)[0] for each in project["dependencies"]]
    assert [each for each in ours if each not in install] == ["numpy"]  # which Numba brings


def strict(schema):
    if isinstance(schema, dict):
        schema = {key: strict(value) for key, value in schema.items()}
        if schema.get("type") == "object" and "properties" in schema:
            schema.setdefault("additionalProperties", False)
    return schema


def test_the_rayjob_fits_its_schema_with_unknown_keys_forbidden(reference):
    with gzip.open(reference / "kuberay" / "ray.io_rayjobs.yaml.gz") as file:
        versions = yaml.load(file, yaml.CSafeLoader)["spec"]["versions"]
    schema = strict(
        next(each for each in versions if each["name"] == "v1")["schema"]["openAPIV3Schema"]
    )
    job = yaml.safe_load((CONFIGS / "kuberay.yaml").read_text())
    jsonschema.Draft4Validator(schema).validate(job)
    job["spec"]["rayClusterSpec"]["authOption"] = {}
    with pytest.raises(jsonschema.ValidationError):
        jsonschema.Draft4Validator(schema).validate(job)


@pytest.mark.skipif(not shutil.which("shellcheck"), reason="needs shellcheck")
def test_the_scripts_pass_shellcheck():
    done = subprocess.run(
        ["shellcheck", *CONFIGS.glob("*.sh"), ROOT / ".ci/run"], capture_output=True
    )
    assert (done.returncode, done.stdout) == (0, b"")
