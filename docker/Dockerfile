# Build from the repository's root: docker build -f docker/Dockerfile -t plainbucket .
FROM python:3.11-slim AS build
COPY . /source
RUN /source/docker/install /opt/plainbucket

FROM python:3.11-slim
# A fresh named volume takes its owner from the image's folder, so the folders are made here.
# Group 0 and 1001 are what Bitnami's image and OpenShift run as.
RUN apt-get update \
    && apt-get install --yes --no-install-recommends curl \
    && rm -rf /var/lib/apt/lists/* \
    && useradd --uid 1001 --gid 0 --create-home plainbucket \
    && install --directory --owner 1001 --group 0 --mode 775 /data /bitnami/minio/data
COPY --from=build /opt/plainbucket /opt/plainbucket
COPY docker/bin/ /usr/bin/
ENV PATH=/opt/plainbucket/bin:$PATH \
    PLAINBUCKET_URL_FILE=/dev/shm/plainbucket.url
USER 1001
VOLUME /data
EXPOSE 9000 9001
HEALTHCHECK --interval=5s --timeout=10s --start-period=10s CMD ["plainbucket", "health"]
ENTRYPOINT ["docker-entrypoint.sh"]
