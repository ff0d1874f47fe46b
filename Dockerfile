# It needs the host's network, /dev/net/tun, and the capabilities NET_ADMIN and NET_RAW:
#
#   docker run --network host --device /dev/net/tun --cap-drop ALL --cap-add NET_ADMIN \
#     --cap-add NET_RAW --volume /etc/rohcd:/etc/rohcd:ro rohcd

# Any Debian with Node 20.19 or later, its headers and npm.
ARG BASE=node:22-bookworm-slim

FROM ${BASE} AS build
RUN apt-get update && apt-get install -y --no-install-recommends gcc libc6-dev
WORKDIR /opt/rohcd
COPY package.json package-lock.json .npmrc ./
RUN npm ci --include=dev --ignore-scripts
COPY tsconfig.json ./
COPY native-bindings native-bindings
COPY src src
RUN npm run build \
  && test -f native-bindings/build/rohcd.node \
  && npm prune --omit=dev --omit=optional --ignore-scripts \
  && chmod +x dist/cli/main.js \
  && rm -r src

FROM ${BASE}
# tc, for selection by TOS.
RUN apt-get update \
  && apt-get install -y --no-install-recommends iproute2 \
  && rm -rf /var/lib/apt/lists/* \
  && ln -s /opt/rohcd/dist/cli/main.js /usr/local/bin/rohcd
COPY --from=build /opt/rohcd /opt/rohcd
COPY LICENSE /opt/rohcd/
COPY config /opt/rohcd/config

# The user stays root, because Docker gives added capabilities to no other.
HEALTHCHECK --interval=30s --timeout=15s --start-period=30s CMD ["rohcd", "status"]
ENTRYPOINT ["rohcd"]
CMD ["run", "--config", "/etc/rohcd/rohc0.yaml"]
