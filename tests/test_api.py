"""The Python interface, on real EEG."""

import threading

import pytest

import motorloop


@pytest.fixture(scope="module")
def model(data):
    return motorloop.train(
        [data / "eegmmidb" / f"S001R{run:02}.edf" for run in (6, 10)], "physionet"
    )


@pytest.fixture
def run14(data):
    return data / "eegmmidb" / "S001R14.edf"


def scores(records):
    return [(record["sample"], record["scores"]) for record in records]


def test_only_the_documented_names_are_offered():
    assert dir(motorloop) == sorted(motorloop.__all__)
    assert all(getattr(motorloop, name) for name in motorloop.__all__)
    assert not hasattr(motorloop, "Session")


def test_a_live_iterator_gives_the_files_predictions(model, run14, name):
    expected = [r for r in motorloop.decode(model, file=run14) if r["sample"] < 1600]
    with motorloop.Replay(run14, name=name, wait=True, speed=20, stop=10):
        live = motorloop.decode(model, stream=name, once=True, overrides=["input.stale_s=600"])
        assert scores(live) == scores(expected)


async def test_an_async_iterator_gives_the_files_decisions(model, run14, name):
    expected = [record async for record in motorloop.decode(model, file=run14, kinds=["decision"])]
    assert len(expected) == 15
    live = []
    with motorloop.Replay(run14, name=name, wait=True, speed=20):
        async with motorloop.decode(model, stream=name, kinds=["decision"]) as records:
            async for record in records:
                live.append(record)
                if len(live) == 2:
                    break
    assert scores(live) == scores(expected[:2])


def test_leaving_the_loop_stops_the_decoder(model, run14, name):
    with motorloop.Replay(run14, name=name, wait=True, speed=20, loop=True):
        for record in motorloop.decode(model, stream=name):
            assert record["kind"] == "prediction"
            break
    assert "motorloop-decode" not in [thread.name for thread in threading.enumerate()]


def test_a_refusal_reaches_the_loop(model, data, name):
    with (
        motorloop.Replay(data / "brainvision" / "test.vhdr", name=name, wait=True),
        pytest.raises(motorloop.InputError, match="lacks these channels"),
    ):
        next(motorloop.decode(model, stream=name))


def test_impossible_arguments_are_refused(model, run14):
    with pytest.raises(motorloop.InputError, match="Give either"):
        motorloop.decode(model, file=run14, stream="amp")
    with pytest.raises(motorloop.InputError, match="Did you mean 'command'"):
        motorloop.decode(model, file=run14, kinds=["commands"])
    with pytest.raises(motorloop.InputError, match="No file"):
        motorloop.train([], "physionet")
