# From the repository's root: docker build -f docker/Dockerfile -t stnlive .
FROM python:3.12-slim AS build
WORKDIR /src
COPY pyproject.toml constraints.txt README.md LICENSE ./
COPY stnlive stnlive
RUN python -m venv /opt/stnlive \
    && /opt/stnlive/bin/pip install --no-cache-dir --constraint constraints.txt .

FROM python:3.12-slim
COPY --from=build /opt/stnlive /opt/stnlive
RUN useradd --uid 10001 --no-create-home stnlive \
    && install -d -o stnlive -g stnlive /var/lib/stnlive
# Compiled code is cached beside the journals: it suits this CPU, and outlives the container.
ENV PATH=/opt/stnlive/bin:$PATH \
    XDG_DATA_HOME=/var/lib \
    NUMBA_CACHE_DIR=/var/lib/stnlive/cache
USER 10001
VOLUME /var/lib/stnlive
HEALTHCHECK --interval=10s --timeout=20s --start-period=120s \
    CMD ["stnlive", "health", "--timeout", "15"]
ENTRYPOINT ["stnlive"]
CMD ["serve"]
