FROM node:22-bookworm AS build
WORKDIR /app
COPY package.json package-lock.json ./
# The parser is compiled here on platforms that it has no binary for.
RUN npm ci --ignore-scripts && npm rebuild tree-sitter tree-sitter-javascript
COPY . .
RUN npm pack && tar -xzf rhythm-flow-*.tgz
# The optional packages are the embedded Postgres, which a container has no use for.
RUN npm prune --omit=dev --omit=optional --ignore-scripts

FROM node:22-bookworm-slim
WORKDIR /app
COPY --from=build /app/node_modules node_modules
COPY --from=build /app/package .
COPY --from=build /app/examples/order examples/order
RUN ln -s /app/dist/cli/src/main.js /usr/local/bin/rhythm
ENV NODE_ENV=production RHYTHM_HOST=0.0.0.0 RHYTHM_HTTP_PORT=7480
# The user "node", by number, so that Kubernetes can tell that it is not root.
USER 1000:1000
EXPOSE 7400 7401 7402 7480
CMD ["rhythm", "serve", "all"]
