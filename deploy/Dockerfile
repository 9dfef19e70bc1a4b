FROM python:3.11.13-slim-bookworm

COPY . /source
RUN pip install --no-cache-dir --constraint /source/constraints.txt /source \
    && rm -r /source \
    && useradd --uid 1000 --create-home telltale \
    && install -d -o telltale /sites /provisioning

USER 1000
WORKDIR /sites
CMD ["telltale", "--help"]
