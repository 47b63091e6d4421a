import pytest

from simstudy.experiment.cases import Setting


@pytest.fixture
def plain_calls(monkeypatch):
    """The score and the setting of each call on the plain path."""
    calls, score = [], Setting.score

    def counted(sample, label, forecaster):
        calls.append((label, sample.scope.point))
        return score(sample, label, forecaster)

    monkeypatch.setattr(Setting, "score", counted)
    return calls
