# Three targets: `controller` has no learner, `robot` adds it with torch, and `full` has everything.
# See docs/docker.md.
# Build from the root of the checkout: docker build --file docker/Dockerfile --target robot .

FROM ros:jazzy-ros-base-noble AS tools
# Ubuntu keeps only a package's latest version, so a pinned one would soon break the build.
# hadolint ignore=DL3008
RUN apt-get update \
 && apt-get install --yes --no-install-recommends python3-dev python3-pybind11 python3-venv \
 && rm -rf /var/lib/apt/lists/* \
 && python3 -m venv /opt/venv
WORKDIR /source
COPY pyproject.toml ./
COPY requirements requirements
COPY docker/select_packages.py docker/install_torch docker/build_workspace docker/
ENV PIP_NO_CACHE_DIR=1 PIP_CONSTRAINT=/source/requirements/python.txt

FROM tools AS controller-build
RUN python3 docker/select_packages.py controller >packages.txt \
 && /opt/venv/bin/pip install --requirement packages.txt
COPY launch launch
COPY src src
# Only now may the venv see the system's packages, or pip would count on some that the image lacks.
RUN python3 -m venv --system-site-packages /opt/venv && docker/build_workspace controller

FROM tools AS torch
# The address of an index with a CPU build of torch. pip's default brings several GB for CUDA.
ARG TORCH_INDEX=https://download.pytorch.org/whl/cpu
RUN docker/install_torch "$TORCH_INDEX"

FROM torch AS robot-build
RUN python3 docker/select_packages.py robot >packages.txt \
 && /opt/venv/bin/pip install --requirement packages.txt
COPY launch launch
COPY src src
RUN python3 -m venv --system-site-packages /opt/venv && docker/build_workspace robot

FROM torch AS full-build
RUN python3 docker/select_packages.py full >packages.txt \
 && /opt/venv/bin/pip install --requirement packages.txt
COPY launch launch
COPY src src
RUN python3 -m venv --system-site-packages /opt/venv && docker/build_workspace full

FROM ros:jazzy-ros-core-noble AS runtime
# The build's image, ros-base, has tf2_msgs. ros-core does not.
# hadolint ignore=DL3008
RUN apt-get update \
 && apt-get install --yes --no-install-recommends ros-jazzy-tf2-msgs \
 && rm -rf /var/lib/apt/lists/*
RUN useradd --create-home --uid 10001 --user-group dadee && install -d -o dadee -g dadee /data
COPY docker/entrypoint docker/healthcheck.py docker/init.py /opt/docker/
USER 10001:10001
WORKDIR /data
# The doctor takes some seconds of a small computer's time, so it is not asked often.
HEALTHCHECK --interval=2m --timeout=1m --start-period=30s \
  CMD ["/opt/docker/entrypoint", "python3", "/opt/docker/healthcheck.py"]
ENTRYPOINT ["python3", "/opt/docker/init.py", "/opt/docker/entrypoint"]

FROM runtime AS controller
COPY --from=controller-build /opt/venv /opt/venv
COPY --from=controller-build /opt/dadee /opt/dadee
CMD ["dadee", "doctor"]

FROM runtime AS robot
COPY --from=robot-build /opt/venv /opt/venv
COPY --from=robot-build /opt/dadee /opt/dadee
CMD ["dadee", "doctor"]

FROM runtime AS full
COPY --from=full-build /opt/venv /opt/venv
COPY --from=full-build /opt/dadee /opt/dadee
CMD ["dadee", "up", "--laps", "3", "--out", "demo"]
