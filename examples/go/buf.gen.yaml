version: v2
clean: true
inputs:
  - directory: ../../proto
    paths: [../../proto/rhythm/v1]
managed:
  enabled: true
  override:
    - file_option: go_package_prefix
      value: example.com/rhythm/generated
plugins:
  - local: bin/protoc-gen-go
    out: generated
    opt: paths=source_relative
  - local: bin/protoc-gen-go-grpc
    out: generated
    opt: paths=source_relative
