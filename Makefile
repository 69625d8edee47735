export PATH := $(CURDIR)/node_modules/.bin:$(PATH)

.PHONY: build check format test

build: node_modules/.package-lock.json
	tsc

check: build
	prettier --check --cache --log-level warn .
	eslint --cache .

format: node_modules/.package-lock.json
	prettier --write --cache --log-level warn .

test: build
	jest

node_modules/.package-lock.json: package-lock.json
	npm ci --no-audit --no-fund
