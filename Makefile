export PATH := $(CURDIR)/node_modules/.bin:$(PATH)

.PHONY: build check demo format pack test

GENERATED := libs/protocol/src/generated/rhythm/v1/gateway.ts

build: $(GENERATED)
	tsc
	@chmod +x dist/cli/src/main.js

check: build
	prettier --check --cache --log-level warn .
	eslint --cache .
	buf format --diff --exit-code
	buf lint

format: node_modules/.package-lock.json
	prettier --write --cache --log-level warn .
	buf format --write

demo: build
	@node examples/demo.mjs

pack: build
	npm pack --loglevel warn . ./libs/sdk-typescript

test: build
	jest

$(GENERATED): buf.gen.yaml $(shell find proto -name '*.proto') | node_modules/.package-lock.json
	buf generate

node_modules/.package-lock.json: package-lock.json
	npm ci --no-audit --no-fund

.PHONY: bench bench-scale

bench: build bench/node_modules
	node bench/run.mjs

bench-scale: build
	node bench/scale.mjs

bench/node_modules: bench/package.json
	npm install --prefix bench --no-audit --no-fund
	touch $@
