# From the project's root:  docker build -f cluster_configs/Dockerfile -t registry.example/microga:1 .
FROM rayproject/ray:2.61.0-py311-cpu

COPY --chown=ray pyproject.toml README.md LICENSE /tmp/package/
COPY --chown=ray microga_ray /tmp/package/microga_ray
# The short run compiles the kernels into the image.
RUN pip install --no-cache-dir "ray[default]==2.61.0" /tmp/package \
    && microga-ray run paper2 --evaluations 50

# EDIT: your problem, and whatever it needs installed.
COPY --chown=ray examples /home/ray/study
