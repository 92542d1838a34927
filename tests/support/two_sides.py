"""A two-sided synthetic case on a page, and its record as the journal has it."""

import dataclasses
import functools
import secrets

from playwright.sync_api import expect

from stnlive import journal
from stnlive.protocol.annotation_store import annotation_stores
from stnlive.simulators.patient import demo_surgery
from stnlive.simulators.patient.pallidum import pallidal_surgery
from tests.support.browser import arrive
from tests.support.descent import Drive, spike_band_only


@functools.cache
def both_sides(electrodes=2):
    whole = demo_surgery(electrodes=electrodes, rate_hz=12_000, site_s=1.5)
    return [spike_band_only(dataclasses.replace(side, sites=side.sites[::2])) for side in whole]


@functools.cache
def pallidal_sides(electrodes=2):
    """The tests work on the left side, so the right has a quarter of its sites."""
    left, right = pallidal_surgery(electrodes=electrodes, rate_hz=12_000, site_s=2.0)
    return list(map(spike_band_only, (left, dataclasses.replace(right, sites=right.sites[::4]))))


class TwoSides:
    def __init__(self, service, page, electrodes=2, sides=both_sides):
        self.service, self.page, self.id = service, page, secrets.token_hex(8)
        self.left, self.right = sides(electrodes)
        self.drive = Drive(service.link, [self.left, self.right], self.id)

    def __enter__(self):
        self.page.goto(self.service.url)
        self.drive.__enter__()
        return self

    def __exit__(self, *_):
        self.drive.__exit__()

    def arrive(self, side, depth_mm):
        arrive(self.page, self.drive, side, depth_mm)

    def finish(self):
        self.arrive(self.left, 99)
        self.drive.finish()
        expect(self.page.locator("#state")).to_contain_text("FINALRT1")

    def edits(self):
        """Those of writers, without each trajectory's first setup."""
        return [c for c in journal.read_edits(self.service.journals()[-1]) if c.writer]

    def annotation_store(self, descent):
        return annotation_stores(journal.read_edits(self.service.journals()[-1]))[descent]

    def said(self, descent):
        return [(a.kind, a.depth_mm) for a in self.annotation_store(descent).annotations()]
