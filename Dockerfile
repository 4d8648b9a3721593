# Any Debian-like image with Python 3.11 or later, its venv module and openssl.
ARG BASE_IMAGE=python:3.11-slim
FROM ${BASE_IMAGE}

ENV PATH=/opt/gridid3/bin:$PATH \
    PYTHONUNBUFFERED=1 \
    PIP_NO_CACHE_DIR=1 \
    PIP_DISABLE_PIP_VERSION_CHECK=1 \
    PARTYD_CONFIG=/data/party.yaml \
    COORDINATOR_CONFIG=/data/coordinator.yaml

# The dependencies have a layer of their own, which a change to the source leaves alone.
COPY pyproject.toml /src/
RUN python3 -m venv /opt/gridid3 \
    && python -c 'import tomllib; p = tomllib.load(open("/src/pyproject.toml", "rb"))["project"]; print(*p["dependencies"], *p["optional-dependencies"]["postgresql"], sep="\n")' \
        > /src/requirements.txt \
    && pip install --quiet -r /src/requirements.txt

# Optional parts, with commas between: parquet, postgresql.
ARG EXTRAS=
COPY docker/extra-requirements /src/docker/
RUN python /src/docker/extra-requirements /src/pyproject.toml "$EXTRAS" > /src/extras.txt \
    && if [ -s /src/extras.txt ]; then pip install --quiet -r /src/extras.txt; fi

# A new volume takes its owner and mode from the folder that it is first mounted on.
COPY . /src/
RUN pip install --quiet --no-deps /src \
    && install -m 755 /src/docker/grid-* /usr/local/bin/ \
    && echo grid:x:10001:10001::/data:/bin/sh >> /etc/passwd \
    && install -d -o 10001 -g 10001 -m 700 /data /grid/coordinator \
        $(for cell in 11 12 13 21 22 23 31 32 33; do echo /grid/p$cell; done)

USER 10001:10001
WORKDIR /data
CMD ["partyd", "serve"]
