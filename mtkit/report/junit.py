"""`junit.xml`, for CI systems: a test suite for each subject, a test case for each check."""

import re
from collections import Counter, defaultdict
from collections.abc import Sequence
from xml.etree.ElementTree import Element, SubElement, indent, tostring

from mtkit.base import times
from mtkit.base.catalog import Wording
from mtkit.base.findings import Verdict
from mtkit.base.text import Language, Text
from mtkit.judge.results import Result, Results
from mtkit.report import phrases
from mtkit.report.glyphs import code_point

say = Wording(__file__)

_TAGS = {Verdict.FAIL: "failure", Verdict.ERROR: "error", Verdict.INCONCLUSIVE: "skipped"}
_NOT_IN_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")


def junit_xml(results: Results, language: Language) -> bytes:
    root = Element("testsuites", _counts(results.results), name=results.title.render(language))
    root.set("time", f"{max(results.ended - results.started, 0):.3f}")
    by_subject, properties = defaultdict(list), _properties(results, language)
    for result in results.results:
        by_subject[result.subject].append(result)
    for subject in results.subjects:
        if own := by_subject[subject.id]:
            suite = SubElement(root, "testsuite", _counts(own), name=subject.label.render(language))
            suite.set("timestamp", times.stored(results.started))
            suite.append(properties)
            suite.extend(_case(results.suite, result, language) for result in own)
    if results.alarms:
        _add_alarms(root, results, language)
    indent(root)
    text = _NOT_IN_XML.sub(lambda match: code_point(match[0]), tostring(root, encoding="unicode"))
    return f'<?xml version="1.0" encoding="UTF-8"?>\n{text}\n'.encode()


def _add_alarms(root: Element, results: Results, language: Language) -> None:
    count = len(results.alarms)
    suite = SubElement(root, "testsuite", _counts(()), name=say("alarms").render(language))
    for element in (root, suite):
        for name in ("tests", "errors"):
            element.set(name, str(int(element.attrib[name]) + count))
    for number, alarm in enumerate(results.alarms, start=1):
        case = SubElement(suite, "testcase", classname=f"{results.suite}.alarms", name=f"alarm {number}")
        SubElement(case, "error", message=alarm.render(language)).text = alarm.render(language)


def _counts(results: Sequence[Result]) -> dict[str, str]:
    counts = Counter(result.verdict for result in results)
    names = {"failures": Verdict.FAIL, "errors": Verdict.ERROR, "skipped": Verdict.INCONCLUSIVE}
    return {"tests": str(len(results))} | {name: str(counts[verdict]) for name, verdict in names.items()}


def _properties(results: Results, language: Language) -> Element:
    facts = [
        ("mtkit", results.mtkit),
        ("owner", results.owner),
        ("simulated", str(results.simulated).lower()),
        ("coverage", phrases.coverage(results).render(language)),
        *(("alarm", alarm.render(language)) for alarm in results.alarms),
        *(("loosened", each.text.render(language)) for each in results.loosened),
        *(("reminder", reminder.render(language)) for reminder in results.reminders),
    ]
    properties = Element("properties")
    properties.extend(Element("property", name=name, value=value) for name, value in facts)
    return properties


def _case(suite: str, result: Result, language: Language) -> Element:
    case = Element(
        "testcase", classname=f"{suite}.{result.subject}", name=f"{result.id} {result.title.render(language)}"
    )
    summary = result.finding.summary.render(language)
    if result.verdict is Verdict.PASS:
        body = SubElement(case, "system-out")
    else:
        body = SubElement(case, _TAGS[result.verdict], message=summary)
    labelled: list[tuple[Text, Sequence[Text]]] = [
        (phrases.label("clause"), [result.clause]),
        *phrases.account(result.finding),
        *phrases.background(result.finding),
        *((phrases.label(kind), getattr(result.finding, kind)) for kind in phrases.NOTE_KINDS),
    ]
    lines = (f"{name.render(language)}: {text.render(language)}" for name, texts in labelled for text in texts)
    body.text = "\n".join((summary, *lines))
    return case
