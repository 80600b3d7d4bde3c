"""Read a replay with MNE-LSL, and print the amplitude of its first EEG channels.

motorloop replay S001R14.edf --name amp
python examples/mne_lsl_client.py amp
"""

import sys
import time

from mne_lsl.stream import StreamLSL

WINDOW_S = 1


def main(name: str = "replay") -> None:
    stream = StreamLSL(bufsize=2 * WINDOW_S, name=name).connect(timeout=60)
    try:
        stream.pick("eeg")
        while stream.n_new_samples < WINDOW_S * stream.info["sfreq"]:
            time.sleep(0.1)
        # MNE-LSL hands over the values as they were sent: microvolts, not MNE's usual volts.
        signal, _ = stream.get_data(WINDOW_S)
        for channel, values in zip(stream.ch_names[:8], signal, strict=False):
            print(f"{channel}: {values.std():.1f} microvolts")
    finally:
        stream.disconnect()


if __name__ == "__main__":
    main(*sys.argv[1:])
