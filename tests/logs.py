"""The notes that a test has caused to be logged."""


def logged(caplog, code):
    """The values of the last note with this code, or None if there was none."""
    for record in reversed(caplog.records):
        if record.name == "dialaride" and getattr(record.args[0], "code", None) is code:
            return record.args[0].values
    return None
