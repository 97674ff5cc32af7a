# docker build --target cpu -t fitserve .
# docker build --target cuda -t fitserve:cuda .
ARG NODE_IMAGE=node:22-bookworm-slim
ARG CUDA_IMAGE=nvidia/cuda:12.8.1-cudnn-runtime-ubuntu24.04

FROM ${NODE_IMAGE} AS build
WORKDIR /app
COPY package.json package-lock.json .npmrc ./
RUN npm ci --ignore-scripts
COPY . .
RUN node scripts/build.mjs \
    && npm prune --omit=dev --ignore-scripts \
    && rm -rf node_modules/onnxruntime-node/bin/*/darwin node_modules/onnxruntime-node/bin/*/win32 dist/bench \
    && mkdir -p out/data out/app \
    && mv package.json node_modules dist proto out/app/

FROM build AS build-cuda
WORKDIR /app/out/app/node_modules/onnxruntime-node
RUN ONNXRUNTIME_NODE_INSTALL=cuda12 node script/install

FROM ${CUDA_IMAGE} AS cuda
COPY --from=build /usr/local/bin/node /usr/local/bin/node
COPY --from=build-cuda /app/out/app /app
COPY --from=build --chown=1000:1000 /app/out/data /data
ENV FITSERVE_HOST=0.0.0.0 FITSERVE_DATA_DIR=/data HF_HOME=/data/huggingface FITSERVE_DEVICE=cuda
USER 1000:1000
WORKDIR /data
VOLUME /data
EXPOSE 8001 8002
HEALTHCHECK --interval=10s --timeout=5s --start-period=60s CMD ["node", "/app/dist/server/transport/http/health-check.js"]
ENTRYPOINT ["node", "/app/dist/server/cli/main.js"]
CMD ["serve"]

# The last stage is the default target.
FROM ${NODE_IMAGE} AS cpu
COPY --from=build /app/out/app /app
COPY --from=build --chown=1000:1000 /app/out/data /data
ENV FITSERVE_HOST=0.0.0.0 FITSERVE_DATA_DIR=/data HF_HOME=/data/huggingface
USER 1000:1000
WORKDIR /data
VOLUME /data
EXPOSE 8001 8002
HEALTHCHECK --interval=10s --timeout=5s --start-period=30s CMD ["node", "/app/dist/server/transport/http/health-check.js"]
ENTRYPOINT ["node", "/app/dist/server/cli/main.js"]
CMD ["serve"]
