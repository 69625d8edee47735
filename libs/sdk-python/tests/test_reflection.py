"""Node's reader forgives descriptors with missing imports or misnamed map entries. grpcurl does not."""

import grpc
from google.protobuf.descriptor_pool import DescriptorPool
from grpc_reflection.v1alpha.proto_reflection_descriptor_database import ProtoReflectionDescriptorDatabase


def test_reflection_gives_descriptors_that_other_tools_accept(gateway):
    with grpc.insecure_channel(gateway, [("grpc.enable_http_proxy", 0)]) as channel:
        pool = DescriptorPool(ProtoReflectionDescriptorDatabase(channel))
        start = pool.FindServiceByName("rhythm.v1.GatewayService").methods_by_name["StartWorkflow"]
        assert start.input_type.fields_by_name["labels"].message_type.name == "LabelsEntry"
