"""Generates `rhythm.v1` from the repository's proto files whenever the package is built or installed."""

import re
import shutil
from importlib.resources import files
from pathlib import Path

from grpc_tools import protoc
from hatchling.builders.hooks.plugin.interface import BuildHookInterface


def generate(protos, source):
    target = source / "rhythm" / "v1"
    shutil.rmtree(target, ignore_errors=True)
    names = sorted(str(path) for path in (protos / "rhythm" / "v1").glob("*.proto"))
    includes = [f"-I{protos}", f"-I{files('grpc_tools') / '_proto'}"]
    if protoc.main(["protoc", *includes, f"--python_out={source}", f"--pyi_out={source}", *names]) != 0:
        raise RuntimeError(f"The proto files in {protos} do not compile.")
    (target / "__init__.py").touch()


class GenerateProtocol(BuildHookInterface):
    def initialize(self, version, build_data):
        root = Path(self.root)
        protos = root.parent.parent / "proto"
        generated = root / "src" / "rhythm" / "v1" / "worker_pb2.py"
        # A source distribution has the generated code, and no proto files.
        if (protos / "rhythm" / "v1").is_dir():
            generate(protos, root / "src")
        elif not generated.exists():
            raise RuntimeError(f"{protos} is missing: install this folder from within a checkout of Rhythm.")
        generator = re.search(r"Protobuf Python Version: (\S+)", generated.read_text(encoding="utf-8"))[1]
        build_data["dependencies"].append(f"protobuf>={generator}")
