"""The messages and enum values of plmr.v1 as attributes of `pb`, and the service's methods."""
from types import SimpleNamespace
from typing import Any, TypeAlias

from google.protobuf import descriptor_pb2, descriptor_pool, message_factory  # type: ignore

from . import _descriptors

Message: TypeAlias = Any

# A pool of our own cannot clash with a user's generated code for the same files.
_pool = descriptor_pool.DescriptorPool()
_files = descriptor_pb2.FileDescriptorSet.FromString(_descriptors.load()).file
for _file in _files:
    _pool.Add(_file)

# Protobuf 4.22 replaced the second by the first.
_class_of = (getattr(message_factory, "GetMessageClass", None)
             or message_factory.MessageFactory(_pool).GetPrototype)

pb: Any = SimpleNamespace(
    **{message.name: _class_of(_pool.FindMessageTypeByName(f"{file.package}.{message.name}"))
       for file in _files for message in file.message_type},
    **{value.name: value.number
       for file in _files for enum in file.enum_type for value in enum.value})

METHODS = {method.name: method for method in _files[-1].service[0].method}
SERVICE = "plmr.v1.Eigensolver"
