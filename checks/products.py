"""The ancillary service products, and the protocols that may carry them."""

from enum import StrEnum

from mtkit.base.catalog import Wording
from mtkit.base.text import Text

say = Wording(__file__)


class Product(StrEnum):
    SUPPLEMENTAL = "supplemental"
    SPINNING = "spinning"
    DREG = "dreg"
    SREG = "sreg"
    EDREG = "edreg"

    @property
    def label(self) -> Text:
        return say(self.value)


class Protocol(StrEnum):
    IEC61850 = "iec61850"
    DNP3 = "dnp3"


RESERVES = (Product.SPINNING, Product.SUPPLEMENTAL)
PER_SECOND = (Product.DREG, Product.SREG, Product.EDREG)
DEFAULT_PORTS = {Protocol.IEC61850: 102, Protocol.DNP3: 20000}
FIRST_TEST_BID = 90001  # Notice 3-1, part 2, preparation (2)
