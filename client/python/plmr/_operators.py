"""Matrices that only the caller can multiply by, and the stream on which a server asks for that."""
import queue
import threading
from collections.abc import Callable, Iterator, Mapping
from typing import Any

import grpc
import numpy as np
import scipy.sparse
from numpy.typing import NDArray

from ._arrays import as_matrix, checked_order, is_operator
from ._connection import Connection
from ._errors import InputError, ServerError
from ._protocol import Message, pb

Product = Callable[[NDArray[Any]], Any]

PRECONDITIONER = -1
CHUNK_BYTES = 1 << 20
# How many columns of the identity an operator is given at once.
PROBE_COLUMNS = 64


def operator_type(operator: Any) -> np.dtype[Any]:
    if getattr(operator, "dtype", None) is not None:
        return np.dtype(operator.dtype)
    return np.asarray(operator.matvec(np.zeros(operator.shape[1]))).dtype


def operator_header(operator: Any, label: str) -> Message:
    return pb.OperatorHeader(order=checked_order(tuple(operator.shape), label), label=label,
                             is_complex=operator_type(operator).kind == "c")


def product_of(source: Any, label: str) -> Product:
    """From a LinearOperator or its like, a function of one vector, or a matrix."""
    if is_operator(source) and hasattr(source, "matmat"):
        whole = source.matmat
        # SciPy's default would pass columns of shape (n, 1), on which many a matvec goes wrong.
        if not _multiplies_by_columns(source):
            return whole
    elif not is_operator(source) and not callable(source):
        return as_matrix(source, label).dot
    one = getattr(source, "matvec", source)
    return lambda block: np.stack([np.ravel(one(column)) for column in block.T]).T


def _multiplies_by_columns(operator: Any) -> bool:
    return getattr(operator, "_CustomLinearOperator__matmat_impl", True) is None


def entries_of(operator: Any, label: str) -> Any:
    """The operator's matrix, from a product with each column of the identity."""
    order, product = checked_order(tuple(operator.shape), label), product_of(operator, label)
    kind = np.result_type(operator_type(operator), np.float32)
    blocks = (np.eye(order, min(PROBE_COLUMNS, order - first), -first, kind, order="F")
              for first in range(0, order, PROBE_COLUMNS))
    return scipy.sparse.hstack(
        [scipy.sparse.csc_matrix(_checked_product(product, block, label)) for block in blocks],
        format="csc")


def _checked_product(product: Product, block: NDArray[Any], label: str) -> NDArray[Any]:
    result = np.asarray(product(block))
    if result.shape != block.shape or result.dtype.kind not in "iufc":
        raise InputError(f"{label} must give numbers of the shape {block.shape} that it was given, "
                         f"not {result.dtype} of shape {result.shape}")
    if result.dtype.kind == "c" and block.dtype.kind != "c":
        if result.imag.any():
            raise InputError(f"{label} gives complex numbers in a real problem: declare the "
                             "operator's dtype as complex")
        return result.real
    return result


class OperatorService:
    """Answers a server's requests for products on a thread of its own, until it is closed.

    `products` are by the place of their term, each with its label. `failure` is what one raised.
    """

    def __init__(self, connection: Connection, problem: Message,
                 products: Mapping[int, tuple[Product, str]]) -> None:
        self._products, self._order = products, problem.order
        self._dtype = np.dtype("<c16" if problem.is_complex else "<f8")
        self._replies: queue.SimpleQueue[bytes | None] = queue.SimpleQueue()
        self.failure: BaseException | None = None
        opening: queue.SimpleQueue[str | Exception] = queue.SimpleQueue()
        self._thread = threading.Thread(target=self._serve, args=(connection, opening),
                                        name="plmr-operators", daemon=True)
        self._thread.start()
        answer = opening.get()
        if isinstance(answer, Exception):
            self.close()
            raise answer
        self.id = answer

    def close(self) -> None:
        """Waits for a product in hand, so that none runs after the solve has returned."""
        self._replies.put(None)
        self._thread.join()

    def _serve(self, connection: Connection, opening: "queue.SimpleQueue[str | Exception]") -> None:
        try:
            replies = iter(self._replies.get, None)
            with connection.open_stream("ServeOperators", replies) as requests:
                opening.put(next(requests).operators_id)
                for term, block in self._blocks(requests):
                    self._answer(term, block)
        except grpc.RpcError as error:
            # Once the stream is open, the job ends with it, and gives the cause.
            opening.put(connection.translate(error))
        except Exception as error:
            opening.put(ServerError(f"cannot serve the operators: {error!r}"))

    def _blocks(self, requests: Iterator[Message]) -> Iterator[tuple[int, NDArray[Any]]]:
        data = bytearray()
        for request in requests:
            data += request.chunk.data
            if request.chunk.last:
                block = np.frombuffer(data, self._dtype).reshape(-1, self._order).T
                yield request.chunk.term, block
                data = bytearray()

    def _answer(self, term: int, block: NDArray[Any]) -> None:
        product, label = self._products[term]
        try:
            columns = np.ascontiguousarray(_checked_product(product, block, label).T, self._dtype)
        except BaseException as error:
            self.failure = error
            text = f"{label} raised {type(error).__name__}"
            self._replies.put(pb.OperatorReply(error=text).SerializeToString())
            return
        data = columns.reshape(-1).view(np.uint8)
        for first in range(0, len(data), CHUNK_BYTES):
            chunk = data[first:first + CHUNK_BYTES].tobytes()
            self._replies.put(pb.OperatorReply(data=chunk).SerializeToString())
