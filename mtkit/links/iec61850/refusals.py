"""What a server's error says. Only a few of them say that the object is not there."""

from open61850.mms import DataAccessError, ServiceError

_RESOURCE, _SERVICE = 3, 4  # error classes of ISO 9506-2
_PDU_SIZE = (_SERVICE, 3)
_NO_SUCH_OBJECT = {(2, 1), (7, 2)}  # definition: object-undefined; access: object-non-existent
_NO_SUCH_VARIABLE = {4, 10}  # the same two, as the result of a read


def says_absent(error: BaseException | None) -> bool:
    if isinstance(error, ServiceError):
        return (error.error_class, error.code) in _NO_SUCH_OBJECT
    return isinstance(error, DataAccessError) and error.code in _NO_SUCH_VARIABLE


def says_too_large(error: BaseException) -> bool:
    """libiec61850 gives a resource error for an answer that does not fit its PDU."""
    return isinstance(error, ServiceError) and (
        error.error_class == _RESOURCE or (error.error_class, error.code) == _PDU_SIZE
    )
