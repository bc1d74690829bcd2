"""Choosing a capture's packets, and sizing its link by replay."""

import struct

import pytest
import slotq

# At 8 kbit/s an octet takes 1 ms, and the backlogs are 100, 290, 380; then 50.
PACKETS = ([0, 0.01, 0.02, 1], [100, 200, 100, 50])


def test_size_by_replay():
    assert slotq.size_capture(PACKETS, link_rate="8k", loss=0).value == 380
    assert slotq.size_capture(PACKETS, link_rate="8k", loss=0, overhead=24).value == 452
    found = slotq.size_capture(PACKETS, mean_delay=0.001)
    assert (found.key, found.value) == ("link_rate", pytest.approx(900_000))
    with pytest.raises(slotq.InvalidError, match="headers"):
        slotq.trace(PACKETS, filter="tcp")


def test_bursts_and_the_queue():
    report = slotq.trace(PACKETS, link_rate=8000, queue_windows=4)
    assert [burst.peak_queue for burst in report.replay.bursts] == pytest.approx([380, 50])
    assert report.queue.peaks == pytest.approx([380, 150, 0, 50])


def test_a_ring_of_files_is_filtered(tmp_path):
    paths = [tmp_path / "1.pcap", tmp_path / "0.pcap"]
    for start, path in zip([12, 10], paths, strict=True):
        file = struct.pack("<6I", 0xA1B2C3D4, 0x40002, 0, 0, 64, 1)
        for second, (source, target) in enumerate([(1, 2), (2, 1)], start):
            frame = bytes([2, 0, 0, 0, 0, target, 2, 0, 0, 0, 0, source, 8, 0])
            file += struct.pack("<4I", second, 0, len(frame), 100 * source) + frame
        path.write_bytes(file)
    busier = slotq.trace(paths).streams[0]
    assert (busier.direction, busier.octets) == ("ether src 02:00:00:00:00:02", 400)
    report = slotq.trace(paths, filter=busier.direction)
    assert (report.octets, report.duration, report.left_out) == (400, 2, 2)


def test_bare_times_give_statistics_and_no_replay(tmp_path):
    path = tmp_path / "times.txt"
    path.write_text("time\n0\n1\n3\n")
    for bare in ([0, 1, 3], (0, 1, 3), {"time": [0, 1, 3]}):
        assert slotq.trace(bare).gap == slotq.trace(path).gap
    report = slotq.trace([1, 2], gaps=True)
    assert (report.packets, report.octets, report.gap.mean) == (3, None, 1.5)
    with pytest.raises(slotq.InvalidError, match="size"):
        slotq.trace([0, 1, 3], link_rate=8000)


def test_results_are_tables():
    even = slotq.trace([step / 1000 for step in range(4000)], size=100).to_pandas()
    assert even["dispersion"].max() < 1
    sized = slotq.size_capture(PACKETS, link_rate="8k", loss=0).to_pandas()
    assert list(sized["value"]) == [380]
