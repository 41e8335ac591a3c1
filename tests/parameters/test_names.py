from limfb_core.channel.spectra import SPECTRA
from limfb_core.feedback.wifi import RESOLUTIONS
from limfb_core.parameters import names
from limfb_core.parameters.channels import CHANNELS
from limfb_core.parameters.reports import REPORTS


def test_the_names_are_those_of_what_exists():
    assert tuple(CHANNELS) == names.CHANNEL_NAMES
    assert tuple(SPECTRA) == names.SPECTRUM_NAMES
    assert tuple(REPORTS) == names.REPORT_NAMES
    assert tuple(RESOLUTIONS) == names.ANGLE_BITS
