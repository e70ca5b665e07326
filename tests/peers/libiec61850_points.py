"""The trader's point lists, in two vendors' spellings: one for the reserves, one for the per-second products."""

from collections.abc import Callable
from dataclasses import dataclass, replace

from tests.peers.libiec61850_server import DIRECT_NORMAL, SELECT_ENHANCED, SELECT_NORMAL, Model, Point

TRADER_ID = 12345678
BID_CODE = 90001
RESOURCE = 1
HUNDREDTHS = 100
LOW_HALF = 2**32
EXECUTION_RATE = 100


@dataclass(frozen=True)
class Vendor:
    ied_name: str
    instance_digits: int
    battery_class: str
    whole_objects: bool
    reason_codes: bool
    analog_control: int
    binary_control: int


RESERVE_VENDOR = Vendor("AS", 2, "ZBAT", True, True, DIRECT_NORMAL, DIRECT_NORMAL)
PER_SECOND_VENDOR = Vendor("BESS", 1, "DBAT", False, False, SELECT_NORMAL, SELECT_ENHANCED)


@dataclass(frozen=True)
class Product:
    prefix: str
    code: int
    resource_block: str
    reply_block: str
    per_second: bool

    @property
    def slots(self):
        return 10 if self.per_second else 1

    @property
    def seconds_per_slot(self):
        return 1 if self.per_second else 60


PRODUCTS = {
    "dreg": Product("DRE", 2, "urcb02", "diurcb01", per_second=True),
    "sreg": Product("SRE", 3, "urcb03", "diurcb02", per_second=True),
    "spinning": Product("SPI", 4, "urcb04", "diurcb03", per_second=False),
    "supplemental": Product("SUP", 5, "urcb05", "diurcb04", per_second=False),
}


@dataclass(frozen=True)
class Feed:
    """A telemetry point, and how its value follows from the reading in one slot of a batch."""

    point: Point
    value_of: Callable
    slot: int = -1


class PointList:
    """The model of one bid code and its resource, and the part that each point plays."""

    def __init__(self, product: Product, flaws):
        if renamed := "other-names" in flaws:
            product = replace(product, prefix="EMS", resource_block="meter", reply_block="answers")
        self._product = product
        self._flaws = flaws
        self._vendor = PER_SECOND_VENDOR if product.per_second else RESERVE_VENDOR
        self._of_2022 = "names-2022" in flaws
        self._code = 8477 if self._of_2022 else BID_CODE
        self.model = Model("" if self._of_2022 else self._vendor.ied_name)
        self._bid = self.model.device("Offer" if renamed else f"G{self._code}")
        self._resource = self.model.device("Plant" if renamed else "R8623" if self._of_2022 else f"R{RESOURCE:05}")

        bid_feeds = self._bid_feeds()
        resource_feeds = self._per_second_feeds() if product.per_second else self._reserve_feeds()
        self.feeds = bid_feeds + resource_feeds
        self.replies = self._replies()
        self.outputs = []
        self.capacity = self.start = self.end = self.baseline = self.apply_baseline = None
        self.reply_to = self._per_second_commands() if product.per_second else self._reserve_commands()

        self._report(self._bid, "urcb01", "AIGRO", [feed.point for feed in bid_feeds])
        self._report(self._bid, product.reply_block, f"DI{product.prefix}", self.replies.values())
        resource_points = [feed.point for feed in resource_feeds]
        self._report(self._resource, product.resource_block, f"AI{product.prefix}", resource_points)

    def _node(self, node_class, instance, prefix=None):
        return f"{prefix or self._product.prefix}{node_class}{instance:0{self._vendor.instance_digits}}"

    def _report(self, device, block, data_set, points):
        vendor = self._vendor
        first_instance = f"{block}01"
        device.report(
            first_instance,
            data_set,
            points,
            whole_objects=vendor.whole_objects,
            reason_codes=vendor.reason_codes,
            buffered="buffered" in self._flaws,
        )

    def _power(self, device, node, slot):
        scale = HUNDREDTHS if self._product.per_second else 1
        point = device.analog(f"{node}.TotW", integer="float-power" not in self._flaws)
        return Feed(point, lambda reading: round(reading.kw * scale), slot)

    def _time(self, device, node, slot):
        return [
            Feed(device.analog(f"{node}.AnIn1"), lambda reading: reading.unix_time // LOW_HALF, slot),
            Feed(device.analog(f"{node}.AnIn2"), lambda reading: reading.unix_time % LOW_HALF, slot),
        ]

    def _counters(self, device, node):
        return [
            Feed(device.counter(f"{node}.SupWh"), lambda reading: int(reading.exported_kwh)),
            Feed(device.counter(f"{node}.DmdWh"), lambda reading: int(reading.imported_kwh)),
        ]

    def _battery(self, slot):
        node = self._node(self._vendor.battery_class, slot + 1)
        feeds = []
        if "no-soc" not in self._flaws:
            charge = self._resource.analog(f"{node}.InBatV")
            feeds.append(Feed(charge, lambda reading: round(reading.stored_kwh * HUNDREDTHS), slot))
        return [*feeds, Feed(self._resource.flag(f"{node}.BatSt"), lambda _: False, slot)]

    def _bid_feeds(self):
        identity, rate = ("GROGGIO", "GROGGIO") if self._of_2022 else (self._node("GGIO", 1, "QSE"), "GROGGIO11")
        feeds = [
            Feed(self._bid.number(f"{identity}.IntIn1"), lambda _: TRADER_ID),
            Feed(self._bid.number(f"{identity}.IntIn2"), lambda _: self._code + ("other-bid-code" in self._flaws)),
            Feed(self._bid.number(f"{identity}.IntIn3"), lambda _: self._product.code),
        ]
        for slot in range(self._product.slots):
            feeds.append(self._power(self._bid, self._node("MMXU", slot + 1, "GRO"), slot))
            feeds += self._time(self._bid, self._node("GGIO", slot + 1, "GRO"), slot)
        feeds += self._counters(self._bid, self._node("MMTR", 1, "GRO"))
        feeds += self._time(self._bid, rate, slot=-1)
        return [*feeds, Feed(self._bid.analog(f"{rate}.AnIn3"), lambda _: EXECUTION_RATE)]

    def _reserve_feeds(self):
        return [
            self._power(self._resource, self._node("MMXU", 1), slot=0),
            *self._counters(self._resource, self._node("MMTR", 1)),
            *self._battery(slot=0),
            *self._time(self._resource, self._node("GGIO", 1), slot=0),
        ]

    def _per_second_feeds(self):
        feeds = []
        for slot in range(self._product.slots):
            feeds += self._meter(slot)
            feeds += self._battery(slot)
            feeds += self._time(self._resource, self._node("GGIO", slot + 1), slot)
        return feeds

    def _meter(self, slot):
        device, node = self._resource, self._node("MMXU", slot + 1)

        def scaled(point, quantity, scale=HUNDREDTHS):
            return Feed(point, lambda reading: round(getattr(reading, quantity) * scale), slot)

        feeds = [
            scaled(device.analog(f"{node}.Hz"), "hz", 10 if "frequency-scale" in self._flaws else HUNDREDTHS),
            self._power(device, node, slot),
            *(scaled(phase, "phase_kv") for phase in device.three_phase(f"{node}.PhV")),
            *(scaled(phase, "amperes") for phase in device.three_phase(f"{node}.A")),
        ]
        if self._product.code == PRODUCTS["dreg"].code:
            feeds.append(scaled(device.analog(f"{node}.TotVAr"), "kvar"))
            feeds.append(scaled(device.analog(f"{node}.TotPF"), "power_factor"))
        return feeds

    def _replies(self):
        names = ["service_start", "service_end", "received"]
        if not self._product.per_second:
            names += ["end_received", "execution_finished"]
        return {name: self._bid.flag(f"{self._node('GGIO', n)}.Ind1") for n, name in enumerate(names, start=1)}

    def _binary_output(self, instance):
        self.outputs.append(
            self._bid.binary_output(f"{self._node('GAPC', instance)}.SPCSO1", self._vendor.binary_control)
        )
        return self.outputs[-1]

    def _analog_output(self, instance, name="AnOut1"):
        self.outputs.append(
            self._bid.analog_output(f"{self._node('GGIO', instance)}.{name}", self._vendor.analog_control)
        )
        return self.outputs[-1]

    def _time_output(self, instance):
        self._analog_output(instance, "AnOut1")
        self._analog_output(instance, "AnOut2")

    def _reserve_commands(self):
        for instance in (1, 2, 4, 5):  # start issued, service start, end issued, service end
            self._time_output(instance)
        self.capacity = self._analog_output(3)
        self.notice, self.start, self.end = (self._binary_output(instance) for instance in (1, 2, 3))
        return {self.start: self.replies["received"], self.end: self.replies["end_received"]}

    def _per_second_commands(self):
        self.baseline = self._analog_output(1)
        self._time_output(2)
        self.notice, self.apply_baseline = (self._binary_output(instance) for instance in (1, 2))
        return {self.apply_baseline: self.replies["received"]}
