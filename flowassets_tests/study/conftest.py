import textwrap

import pytest

from flowassets.study import InputError, load_study

MODELS = ["transport", "lossy_transport", "lossless", "iterative_lossless", "lossy", "iterative_lossy"]


@pytest.fixture
def load(tmp_path):
    """Load a study from its text or its bytes."""

    def load(content, name="study.yaml"):
        path = tmp_path / name
        path.write_bytes(content if isinstance(content, bytes) else textwrap.dedent(content).encode())
        return load_study(path, MODELS)

    return load


@pytest.fixture
def refusal(load):
    """The problems of a study that must be refused, one a line."""

    def refusal(content):
        with pytest.raises(InputError) as error:
            load(content)
        return str(error.value)

    return refusal
