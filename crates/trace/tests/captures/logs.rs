//! Text that other tools write: what is read, and what is not taken for packets.

use crate::{read, read_with, refusal, summary};

const FRAME: &str = "02:00:00:00:00:02 > 02:00:00:00:00:01, ethertype IPv4 (0x0800), length";
const PAYLOAD: &str = "192.0.2.2.40000 > 192.0.2.1.9000: UDP, length 24";
const SIZES: [u32; 6] = [66, 1514, 1514, 70, 590, 66];
const MICROSECONDS: [u32; 6] = [0, 20, 70, 3070, 3170, 500_000];

fn lines(line: impl Fn(usize, u32, u32) -> String) -> String {
    (0..6).map(|index| line(index, MICROSECONDS[index], SIZES[index]) + "\n").collect()
}

fn gap(index: usize) -> u32 {
    MICROSECONDS[index] - MICROSECONDS[index.saturating_sub(1)]
}

#[track_caller]
fn assert_read(text: &str) {
    let capture = read(text).unwrap_or_else(|error| panic!("{text}: {error}"));
    assert_eq!(summary(&capture), (6, 3820, 0.5), "{text}");
    assert_eq!(capture.statistics().gap.unwrap().min, 20e-6, "{text}");
}

#[test]
fn tcpdump_is_read_in_each_style_of_time() {
    let styles: [&dyn Fn(usize, u32) -> String; 7] = [
        &|_, time| format!("22:13:20.{time:06}"),
        &|_, time| format!("1700000000.{time:06}"),
        &|_, time| format!("1700000000.{time:06}000"),
        &|index, _| format!(" 00:00:00.{:06}", gap(index)),
        &|_, time| format!("2023-11-14 22:13:20.{time:06}"),
        &|_, time| format!(" 00:00:00.{time:06}"),
        &|index, time| format!("{:5}  22:13:20.{time:06}", index + 1),
    ];
    for stamp in styles {
        let text = lines(|n, time, size| format!("{} {FRAME} {size}: {PAYLOAD}", stamp(n, time)));
        assert_read(&text);
        let verbose = text.replace(": 192", ": (tos 0x0, ttl 64, length 52)\n    192");
        assert_read(&format!("reading from file a.pcap\n{verbose}\t0x0000:  4500 0034\n"));
        let plain = lines(|index, time, _| format!("{} IP {PAYLOAD}", stamp(index, time)));
        assert!(refusal(&plain).contains("`tcpdump -e`"), "{plain}");
    }
    assert!(refusal(lines(|_, _, size| format!("{FRAME} {size}: {PAYLOAD}"))).contains("-tt"));
}

#[test]
fn tcpdump_on_all_interfaces_gives_ethernet_lengths_and_its_drops() {
    let text = lines(|index, time, size| {
        let place = ["eth0  In  ifindex 2", "wan   Out ifindex 3"][index % 2];
        let link = format!("02:00:00:00:00:02 ethertype IPv4 (0x0800), length {}", size + 6);
        format!("7.{time:06} {place} {link}: {PAYLOAD}")
    }) + "6 packets captured\n9 packets dropped by kernel\n";
    assert_read(&text);
    assert_eq!(read(&text).unwrap().provenance().dropped, 9);
    let wan = read_with(&text, |options| options.interface = Some("wan".into())).unwrap();
    assert_eq!(summary(&wan).1, 1514 + 70 + 66);
}

#[test]
fn json_lines_and_sizes_before_times_are_read() {
    let forms: [&dyn Fn(usize, u32, u32) -> String; 6] = [
        &|_, time, size| format!(r#"{{"length": {size}, "port": 80, "ts": {time}e-6}}"#),
        &|_, time, size| format!(r#"{{"a":"x\"}}","time_us":"{time}","frame":{{"len":{size}}}}},"#),
        &|_, time, size| {
            format!(r#"{{"@timestamp":"2024-01-01T00:00:00.{time:06}Z","bytes":{size}}}"#)
        },
        &|_, time, size| {
            let layers = format!(r#""frame_time_epoch":["9.{time:06}"],"frame_len":["{size}"]"#);
            format!("{{\"index\":{{}}}}\n{{\"timestamp\":\"9000\",\"layers\":{{{layers}}}}}")
        },
        &|_, time, size| format!("{size}\t0.{time:06}"),
        &|_, time, size| format!("{size},10:00:00.{time:06}"),
    ];
    for form in forms {
        assert_read(&lines(form));
    }
    let columns = read(lines(forms[0])).unwrap().provenance().columns.clone().unwrap();
    assert_eq!(
        [columns.time, columns.size.unwrap()],
        ["column 3 (\"ts\")", "column 1 (\"length\")"]
    );
    let whole = read(lines(|_, time, size| format!("{size} {time}"))).unwrap();
    assert_eq!(summary(&whole), (6, 3820, 500_000.0));
    assert!(refusal(lines(forms[0]) + "{\"ts\": 1}\n").starts_with("line 7"));
    assert!(refusal("[\n  {\n    \"ts\": 1\n  }\n]\n").contains("jq -c"));
    assert!(read(lines(forms[0]) + "{\"length\": 6").unwrap().warnings()[0].contains("cut off"));
}

#[test]
fn an_access_log_gives_its_responses_and_warns_of_its_clock() {
    let log = r#"192.0.2.1 - - [31/Dec/2025:23:59:58 +0000] "GET /a HTTP/1.1" 200 2000000
site:80 ::1 - al [01/Jan/2026:00:59:58 +0100] "GET /\"b\" 1 2 HTTP/1.1" 304 - "-" "A [1] \"x\" 5"
192.0.2.1 - - [01/Jan/2026:00:00:03 +0000] "-" 408 500 "http://a/" "B/7.0"
"#;
    let capture = read(log).unwrap();
    assert_eq!(summary(&capture), (3, 2_000_500, 5.0));
    let is_coarse =
        |rate: &str| capture.warnings_on(rate.parse().unwrap()).concat().contains("coarse");
    assert!(is_coarse("1G") && !is_coarse("1M"));
    assert!(refusal(format!("{log}what\n")).starts_with("line 4"));
}

#[test]
fn what_is_not_packets_is_refused_as_what_it_is() {
    let rows = |row: &dyn Fn(u64) -> String| (0..40).map(|n| row(n) + "\n").collect::<String>();
    let noise = |n: u64| n * n * 7_919 % 1_013;
    let total = |n: u64| (0..n).map(noise).sum::<u64>();
    for (text, said) in [
        ("t,ifInOctets\n0,10\n60,900\n".to_owned(), "counter"),
        (rows(&|n| format!("{n} {}", total(n))), "counter"),
        (rows(&|n| format!("{n} {}", (4_294_960_000 + total(n)) % (1 << 32))), "counter"),
        (rows(&|n| format!("{} {}", total(n), 10u64.pow(12) + total(n))), "counter"),
        ("time,rx_bytes\n".to_owned() + &rows(&|n| format!("{n},{}", 9_000 + total(n))), "counter"),
        (rows(&|n| format!("{n} {}", noise(n) * 50)), "per interval"),
        (rows(&|n| format!("{n} {}", noise(n) % 30)), "per interval"),
        ("time,packets,bytes\n".to_owned() + &rows(&|n| format!("{n},2,200")), "per interval"),
        ("\"Interval start\",\"All Packets\"\n\"0\",\"71\"\n\"1\",\"90\"\n".into(), "per interval"),
        ("| Interval | Frames | Bytes |\n| 0.0 <> 0.5 | 16 | 10278 |\n".into(), "per interval"),
        (rows(&|n| format!("{n}.{} 60", n % 3)) + "41 900000000\n", "too large for a packet"),
        (lines(|index, _, size| format!("0.{:06} {size}", gap(5 - index % 3))), "--gaps"),
        (rows(&|n| format!("0.{:06}", noise(n))), "--gaps"),
        (rows(&|n| format!("0.0{} 200", 19_900 + noise(n) % 200)), "--gaps"),
        (rows(&|_| "0.02 200".into()), "--gaps"),
        ("Time,Length\n".to_owned() + &rows(&|n| format!("{}e-9,60", noise(n).pow(3))), "--gaps"),
    ] {
        assert!(refusal(&text).contains(said), "{text}: {}", refusal(&text));
    }
    // Packets that only look a little like those.
    for text in [
        rows(&|n| format!("{n} {}", [64, 9000][n as usize % 2])),
        rows(&|n| format!("{n} {}", 60 + noise(n))),
        rows(&|n| format!("{} 60", 40 - n)),
        rows(&|n| format!("{}.{} 60", n % 20, n / 20)),
        "time,size\n".to_owned() + &rows(&|n| format!("{},60", n * 17 % 40)),
        "time,length\n".to_owned() + &rows(&|n| format!("{n},{}", 64 + n)),
    ] {
        assert_eq!(summary(&read(&text).unwrap_or_else(|error| panic!("{text}{error}"))).0, 40);
    }
    let named = read_with("t,ifInOctets\n0,10\n60,900\n", |own| own.size_column = Some("2".into()));
    assert_eq!(summary(&named.unwrap()), (2, 910, 60.0));
}
