export PATH := $(CURDIR)/node_modules/.bin:$(PATH)

.PHONY: build check demo format go pack python test

GENERATED := libs/protocol/src/generated/rhythm/v1/gateway.ts
DASHBOARD := dist/dashboard/main.js
PROTOS := $(shell find proto -name '*.proto')
PROTO_BASELINE := test/upgrade/public-proto.binpb

PYTHON ?= python3
VENV := .venv/.installed
# Empty where Go is not installed, and its example is then left out.
GO := $(shell command -v go)
export CGO_ENABLED := 0
GO_GENERATED := examples/go/generated/rhythm/v1/gateway.pb.go
GO_CONFORMANCE := ../../test/conformance/workers/conformance.go

build: $(GENERATED) $(DASHBOARD)
	tsc
	node scripts/link-imports.mjs . dist
	@chmod +x dist/cli/src/main.js

check: build python go
	prettier --check --cache --log-level warn .
	eslint --cache .
	tsc --project dashboard
	buf format --diff --exit-code
	buf lint
	buf breaking --against $(PROTO_BASELINE)
	.venv/bin/ruff format --check --quiet
	.venv/bin/ruff check --quiet
	.venv/bin/mypy --config-file libs/sdk-python/pyproject.toml libs/sdk-python/src examples/fastapi
ifneq ($(GO),)
	! gofmt -l examples/go test/conformance | grep .
	cd examples/go && go vet ./... && go vet $(GO_CONFORMANCE) && go test -vet=off ./worker
endif

format: node_modules/.package-lock.json python
	prettier --write --cache --log-level warn .
	buf format --write
	.venv/bin/ruff format --quiet
	$(if $(GO),gofmt -w examples/go test/conformance)

demo: build
	@node examples/demo.mjs

pack: build
	npm pack --loglevel warn . ./libs/sdk-typescript

test: build python go
	jest

python: $(VENV)

go: $(if $(GO),$(GO_GENERATED))
	$(if $(GO),cd examples/go && go build -o bin/ ./cmd/... && go build -o bin/ $(GO_CONFORMANCE))

# Installing the SDK generates its code from the proto files.
$(VENV): $(addprefix libs/sdk-python/,pyproject.toml hatch_build.py requirements-dev.txt) $(PROTOS)
	@$(PYTHON) -c 'import sys; sys.exit("Python 3.11 or later is needed: name it with PYTHON=." if sys.version_info < (3, 11) else 0)'
	test -x .venv/bin/pip || $(PYTHON) -m venv .venv
	.venv/bin/pip install --quiet --disable-pip-version-check -r libs/sdk-python/requirements-dev.txt -e libs/sdk-python
	@touch $@

$(GO_GENERATED): examples/go/buf.gen.yaml $(PROTOS) | node_modules/.package-lock.json
	cd examples/go && go build -o bin/ tool && buf generate

$(DASHBOARD): $(shell find dashboard -type f) libs/protocol/src/wording.ts | node_modules/.package-lock.json
	esbuild dashboard/src/main.tsx --bundle --minify --target=es2022 --log-level=warning --outdir=$(@D)
	@cp dashboard/index.html dashboard/icon.svg $(@D)
	@cp node_modules/preact/LICENSE $(@D)/preact.LICENSE

$(GENERATED): buf.gen.yaml $(PROTOS) | node_modules/.package-lock.json
	buf generate

# Only the parser needs its install script. Those of the test tools would compile addons that nothing uses.
node_modules/.package-lock.json: package-lock.json
	npm ci --no-audit --no-fund --ignore-scripts
	npm rebuild tree-sitter tree-sitter-javascript

.PHONY: bench bench-language bench-scale

bench: build bench/node_modules
	node bench/run.mjs

bench-language: build
	node bench/language.mjs

bench-scale: build
	node bench/scale.mjs

bench/node_modules: bench/package.json
	npm install --prefix bench --no-audit --no-fund
	touch $@

.PHONY: baseline chaos fixture schema sim

schema: build
	@jiti test/schema/make-schema.ts

chaos: build
	@jiti test/chaos/main.ts

sim: build
	@jiti test/sim/main.ts

# Both belong to a release: they record what every later one must stay compatible with.
fixture: build
	jiti test/upgrade/make-fixture.ts

baseline: build python
	jiti test/upgrade/make-baseline.ts
	buf build --path proto/rhythm/v1 --exclude-source-info -o $(PROTO_BASELINE)
