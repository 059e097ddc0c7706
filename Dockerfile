FROM rust:1.95-bookworm AS build
WORKDIR /src
COPY Cargo.toml Cargo.lock ./
COPY crds crds
COPY charts/ambit/presets charts/ambit/presets
COPY src src
RUN cargo build --release --locked

FROM gcr.io/distroless/cc-debian12:nonroot
COPY --from=build /src/target/release/ambit /usr/local/bin/ambit
USER 65532:65532
ENTRYPOINT ["/usr/local/bin/ambit"]
