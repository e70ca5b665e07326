"""A report's members. The library's own way spends most of a capture's time on their reason codes."""

from functools import lru_cache

from open61850.data import BitStringData, VisibleStringData
from open61850.mms import InformationReport, OptFlds, ReasonCode, Report, decode_report
from open61850.mms.report import ReportDecodeError, ReportEntry, bits_of


def read_report(message: InformationReport) -> Report:
    results = message.results
    head = _head_length(_bits(results[1]).value)
    inclusion = _bits(results[head])
    nothing = BitStringData(bytes(len(inclusion.value)), inclusion.unused_bits)
    report = decode_report(InformationReport(message.list_name, results=[*results[:head], nothing]))
    report.inclusion, options = bits_of(inclusion), report.opt_flds
    indexes = [index for index, included in enumerate(report.inclusion) if included]
    count, rest = len(indexes), results[head + 1 :]
    if len(rest) != count * (1 + options.data_reference + options.reason_for_inclusion):
        raise ReportDecodeError(f"{len(rest)} results for {count} members")
    report.entries = list(map(ReportEntry, indexes, rest[count * options.data_reference :]))
    for entry, reference in zip(report.entries, rest if options.data_reference else (), strict=False):
        if not isinstance(reference, VisibleStringData):
            raise ReportDecodeError("a data reference is no string")
        entry.reference = reference.value
    for entry, reason in zip(report.entries, rest[-count:] if options.reason_for_inclusion else (), strict=False):
        entry.reason = _reason(_bits(reason).value[:1])
    return report


def _bits(data: object) -> BitStringData:
    if not isinstance(data, BitStringData):
        raise ReportDecodeError(f"{type(data).__name__} where a bit string belongs")
    return data


@lru_cache(64)
def _head_length(bits: bytes) -> int:
    """The results before the inclusion bit string."""
    has = OptFlds.from_bitstring(BitStringData(bits))
    single = has.sequence_number, has.report_time_stamp, has.data_set_name, has.buffer_overflow, has.entry_id
    return 2 + sum(single) + has.conf_revision + 2 * has.segmentation


@lru_cache(256)
def _reason(bits: bytes) -> ReasonCode:
    return ReasonCode.from_bitstring(BitStringData(bits))
