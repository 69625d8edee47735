version: v2
clean: true
plugins:
  - local: node_modules/.bin/protoc-gen-ts_proto
    out: libs/protocol/src/generated
    strategy: all
    opt:
      - env=node
      - esModuleInterop=true
      - outputServices=grpc-js
      - outputJsonMethods=false
      - exportCommonSymbols=false
      - useExactTypes=false
      - stringEnums=true
      - enumsAsLiterals=true
      - removeEnumPrefix=true
