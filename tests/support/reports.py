"""The parts of a result's report, by their keys."""

from trussnet.reports import report_of


def listing_of(result, key):
    """The terminal's listing with this key, which must be there."""
    (listing,) = (listing for listing in report_of(result).listings() if listing.key == key)
    return listing
