"""A process that computes for the API, one call at a time. Pickles pass only between the two, on a private socket."""

import logging
import pickle
import socket
import struct
from contextlib import suppress

from gridclear.errors import GridclearError
from gridclear_workers.logs import log_ids
from gridclear_workers.problems import InternalError, MemoryLimit

LENGTH = struct.Struct("!Q")

logger = logging.getLogger(__name__)


def framed(message: object) -> bytes:
    data = pickle.dumps(message, pickle.HIGHEST_PROTOCOL)
    return LENGTH.pack(len(data)) + data


def answer_calls(connection: socket.socket) -> None:
    """Until the API has gone. The first message only says that the process is ready."""
    with suppress(ConnectionError), connection.makefile("rb") as stream:
        connection.sendall(framed(None))
        while head := stream.read(LENGTH.size):
            connection.sendall(framed(_answer(stream.read(*LENGTH.unpack(head)))))


def _answer(call: bytes) -> object:
    """The call's value, or its error."""
    try:
        work, ids = pickle.loads(call)
        log_ids.set(ids)
        return work()
    except GridclearError as error:
        return error
    except MemoryError:
        return MemoryLimit("The request needs more memory than the machine gives.")
    except Exception as error:
        logger.exception("The request failed")
        return InternalError(f"The request stopped with {type(error).__name__}. The log has more.")
