"""All associations of one capture, and what they have shown of the server between them."""

from mtkit.base.taps import Tap
from mtkit.links.captures.points import Decoder, Expected, Learned, Sink
from mtkit.links.captures.streams import Connection, Follower
from mtkit.links.iec61850.overheard import borrowed
from mtkit.links.iec61850.overheard.association import Association
from mtkit.links.iec61850.overheard.controls import Habits
from mtkit.links.iec61850.overheard.learning import learn
from mtkit.links.iec61850.overheard.model import Model
from mtkit.links.iec61850.overheard.subjects import Subjects


def new_decoder(expected: Expected, sink: Sink) -> Decoder:
    return MmsDecoder(expected, sink)


class MmsDecoder:
    def __init__(self, expected: Expected, sink: Sink) -> None:
        self._expected, model = expected, Model()
        if expected.cid:
            borrowed.from_cid(model, expected.cid)
        for inventory in expected.earlier.values():
            borrowed.from_run(model, inventory)
        self._subjects, self._habits = Subjects(model, expected.points, sink), Habits()

    def follow(self, connection: Connection, kept: Tap) -> Follower:
        return Association(self._subjects, self._habits, kept, from_start=connection.from_start)

    def learned(self, subject: str) -> Learned:
        return learn(self._subjects, subject, self._habits, self._expected.settings)
