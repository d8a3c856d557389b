# Build from the repository's root: docker build -f deploy/Dockerfile .

# The full image has a compiler, for a platform on which some dependency has no wheel.
FROM python:3.11.14-bookworm AS build
WORKDIR /source
COPY LICENSE README.md pyproject.toml requirements.lock ./
COPY core core
COPY service service
RUN python -m venv /opt/wearplan \
    && /opt/wearplan/bin/pip install --quiet --disable-pip-version-check --constraint requirements.lock .

FROM python:3.11.14-slim-bookworm
RUN useradd --uid 10001 --create-home wearplan \
    && install --directory --owner wearplan --mode 700 /home/wearplan/wearplan-data
COPY --from=build /opt/wearplan /opt/wearplan
ENV PATH=/opt/wearplan/bin:$PATH
USER 10001
WORKDIR /home/wearplan
# The embedded store's folder, which is used unless --redis is given.
VOLUME /home/wearplan/wearplan-data
EXPOSE 8000
ENTRYPOINT ["wearplan"]
CMD ["serve", "--host", "0.0.0.0"]
