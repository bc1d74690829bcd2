use crate::{read, read_with, refusal, summary};
use slotq_trace::TimeUnit;

#[test]
fn one_capture_written_in_many_ways() {
    for text in [
        "0 60\n0.25 1500\n1.5 40",
        "  0.0\t60 \r\n\r\n  2.5e-1\t1500\r\n  1.5E+00\t4.000e+01\r\n",
        "# time size\n-1,60\n-0.75,1500\n.5,40\n",
        "Running as user \"root\".\n7\t60\n7.25\t1500\n8.5\t40\n3 packets captured\n",
        "1 0 60\n2 0.25 1500\n3 1.5 40\n",
        "frame.number,frame.time_delta,frame.time_relative,frame.cap_len,frame.len\n\
         1,0,0,9,60\n2,0.25,0.25,9,1500\n3,1.25,1.5,9,40\n",
        "\"No.\",\"Time\",\"Source\",\"Length\",\"Info\"\n\"1\",\"0\",\"::1\",\"60\",\"a, \"\"b\"\"\"\n\
         \"2\",\"0.25\",\"10.0.0.1\",\"1500\",\"two\nlines\"\n\"3\",\"1.5\",\"\",\"40\",\"\"\n",
        "  1 0.00 a → b TCP 60 80 → 443\n  2 0.25 b → a UDP 1500 x\n  3 1.50 a → b ARP 40\n",
        "Office link\nTaken;2024\n\nZeit;Länge\n0;60\n0,25;1.500\n;\n1,5;40\nTotal;1600\n",
        "sep=;\nBytes;Time\n;ms\n60;0\n1 500;250\n40;1500\n",
        "time (us)  size (bits)\n0 480\n250000 12000\n1500000 320\n",
        "time,size\n0 ms,60 B\n250 ms,\"1,500 B\"\n1.5 s,40 bytes\n",
        "time,size\n0,60\ntime,size\n0.25,1500\n1.5,40\n",
        "23:59:59.5 60\n23:59:59.75 1500\n00:00:01 40\n",
        "2024-02-29 23:59:59.5 60\n2024-02-29 23:59:59.75 1500\n2024-03-01 00:00:01 40\n",
        "2023-12-31T23:59:59Z,60\n2024-01-01T05:29:59.25+05:30,1500\n2024-01-01T00:00:00.5Z,40\n",
        "Jan 31, 2024 23:59:59.0 CET\t60\nJan 31, 2024 23:59:59.25 CET\t1500\n\
         Feb  1, 2024 00:00:00.5 CET\t40\n",
        "time,len\n1/2/2024 11:59:59 AM,60\n1/2/2024 11:59:59.25 AM,1500\n1/2/2024 12:00:00.5 PM,40\n",
    ] {
        let utf16 = format!("\u{feff}{text}").encode_utf16().flat_map(u16::to_le_bytes).collect();
        for bytes in [Vec::from(text), utf16] {
            let capture = read(bytes).unwrap_or_else(|error| panic!("{text}: {error}"));
            assert_eq!(summary(&capture), (3, 1600, 1.5), "{text}");
            assert_eq!(capture.statistics().gap.unwrap().min, 0.25, "{text}");
        }
    }
}

#[test]
fn stamps_since_1970_keep_their_nanoseconds() {
    let capture = read("1766361926.167647291 60\n1766361926.167647294 60\n").unwrap();
    assert_eq!(capture.statistics().duration, 3e-9);
}

#[test]
fn a_long_file_is_read_across_its_pieces() {
    let rows: String = (0..40_000).map(|n| format!("{n},\"a\nb\",100\n")).collect();
    assert_eq!(
        summary(&read(format!("t,note,len\n{rows}")).unwrap()),
        (40_000, 4_000_000, 39_999.0)
    );
    assert!(refusal(format!("t,note,len\n{rows}1,,x\n")).starts_with("line 80002, column 4"));
}

#[test]
fn gaps_lie_between_packets() {
    for text in ["0.5\n0.25\n", "0\n0.5\n0.25\n", "gap\n0,5\n0,25\n", "gap_ms\n500\n250\n"] {
        let statistics = read_with(text, |options| options.gaps = true).unwrap().statistics();
        assert_eq!((statistics.packets, statistics.octets), (3, None), "{text}");
        assert_eq!(statistics.gap.unwrap().mean, 0.375);
    }
    let sized = read_with("0,10\n0.5,20\n0.25,30\n", |options| options.gaps = true).unwrap();
    assert_eq!(summary(&sized), (3, 60, 0.75));
    let tiny = read_with("0.4e-9\n".repeat(1000), |o| (o.gaps, o.size) = (true, Some(2))).unwrap();
    assert_eq!(summary(&tiny), (1001, 2002, 400e-9));
}

#[test]
fn options_settle_what_the_file_leaves_open() {
    let text = "a,b,c\n60,5,1700000000000\n70,3,1700000000250\n";
    let capture = read_with(text, |options| {
        (options.time_column, options.size_column) = (Some("C".into()), Some("1".into()));
        options.time_unit = Some(TimeUnit::Millisecond);
    });
    assert_eq!(summary(&capture.unwrap()), (2, 130, 0.25));
}

#[test]
fn doubt_is_refused_with_its_place_and_remedy() {
    for (text, said) in [
        ("time,size\nn/a,60\n2,70\n3,80\n", "line 2, column 1: the time \"n/a\""),
        ("time,size\n#DIV/0!,60\n2,70\n3,80\n", "line 2, column 1"),
        ("1 n/a\n2 70\n3 80\n", "line 1, column 3: the size \"n/a\""),
        ("1 60\n2 -70\n", "line 2, column 3"),
        ("1 60\n2 70.5\n", "whole number"),
        ("1 60\n2\n3 80\n", "line 2, column 2: the size is missing"),
        ("1700000000000 60\n1700000000250 70\n", "--time-unit"),
        ("5 0.1 60\n9 0.2 70\n", "--time-column"),
        ("time,port\n0.1,80\n0.2,443\n", "--size-column"),
        ("delta,size\n0.1,60\n0.2,70\n", "--gaps"),
        ("time (min),size\n1,60\n2,70\n", "\"min\""),
        ("\"1,250\",60\n\"2,500\",70\n", "decimals or thousands"),
        ("1/2/2024 23:00:00,60\n2/2/2024 01:00:00,70\n", "day and month"),
        ("1,60\n2,70\n3,\"80\n4,90\n", "quote on line 3"),
        ("time,size\n", "no packets"),
    ] {
        assert!(refusal(text).contains(said), "{text}: {}", refusal(text));
    }
}
