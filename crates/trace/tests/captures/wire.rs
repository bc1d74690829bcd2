//! From what a file holds to what was on one link: filters, interfaces, link types and offloading.

use crate::build::{ETHERNET, TCP, UDP, block, ethernet, ipv4, ipv6, pcap};
use crate::{read, read_with, summary};
use slotq_trace::{Capture, Filter};

fn filtered(file: &[u8], filter: &str) -> slotq_pgf::Result<Capture> {
    read_with(file, |options| options.filter = Some(filter.parse().unwrap()))
}

fn on_a_link(capture: &Capture) -> String {
    capture.warnings_on("1M".parse().unwrap()).join("\n")
}

/// Packet n has 2ⁿ octets, so the octets that a filter keeps tell which packets it kept.
fn assorted() -> Vec<u8> {
    let mut fragment = ipv4([1, 2], UDP, [53, 80]);
    fragment[7] = 9;
    let arp = [&[0xff; 6][..], &[2, 0, 0, 0, 0, 1, 8, 6], &[0; 14], &[192, 0, 2, 1], &[0; 10]];
    let frames = [
        ethernet([1, 2], &[], &ipv4([1, 2], TCP, [40_000, 80])),
        ethernet([2, 1], &[], &ipv4([2, 1], TCP, [80, 40_000])),
        ethernet([1, 2], &[7], &ipv4([1, 200], UDP, [53, 443])),
        ethernet([2, 1], &[9, 7], &ipv6([2, 1], UDP, [443, 53])),
        ethernet([1, 2], &[], &ipv4([1, 2], 1, [80, 80])),
        ethernet([1, 2], &[], &fragment),
        arp.concat(),
    ];
    pcap(ETHERNET, 0, &Vec::from_iter((0..).map(|n| 1 << n).zip(frames)))
}

#[test]
fn each_word_keeps_its_packets() {
    for (filter, kept) in [
        ("tcp", &[0, 1][..]),
        ("udp", &[2, 3, 5]),
        ("icmp", &[4]),
        ("ip", &[0, 1, 2, 4, 5]),
        ("ip6 or arp", &[3, 6]),
        ("vlan", &[2, 3]),
        ("vlan 9", &[3]),
        ("vlan 7 and ip", &[2]),
        ("host 192.0.2.2", &[0, 1, 4, 5]),
        ("src 192.0.2.1", &[0, 2, 4, 5, 6]),
        ("ip src host 192.0.2.1 && !udp", &[0, 4]),
        ("dst host 2001:db8::1", &[3]),
        ("net 2001:db8::/32", &[3]),
        ("dst net 192.0.2.128/25", &[2]),
        ("src and dst net 192.0.2.0 mask 255.255.255.128", &[0, 1, 4, 5]),
        ("dst net 192.0", &[0, 1, 2, 4, 5]),
        ("port 80", &[0, 1]),
        ("udp dst port 53", &[3]),
        ("dst port 80 or 443", &[0, 2]),
        ("src port (53 or 80)", &[1, 2]),
        ("port 443 and not 80", &[2, 3]),
        ("not portrange 50-80", &[4, 5, 6]),
        ("ether src 02:00:00:00:00:02", &[1, 3]),
        ("ether dst host 2:0:0:0:0:2 and not(tcp||udp)", &[4]),
        ("ether broadcast", &[6]),
        // From left to right, as tcpdump has it.
        ("tcp or udp and vlan", &[2, 3]),
        ("tcp or (udp and vlan)", &[0, 1, 2, 3]),
    ] {
        let capture = filtered(&assorted(), filter).unwrap();
        assert_eq!(summary(&capture).1, kept.iter().map(|n| 1 << n).sum::<u64>(), "{filter}");
        assert_eq!(capture.provenance().left_out, 7 - kept.len() as u64);
    }
}

#[test]
fn a_wrong_filter_is_refused_at_its_word() {
    for (filter, said) in [
        ("", "ends, where a test"),
        ("tcp udp", "\"udp\" as word 2"),
        ("host example.org", "names are not looked up"),
        ("port 70000", "\"70000\" as word 2"),
        ("net 10.1.2.3/8", "beyond its prefix"),
        ("net 10.0.0.0/33", "a network"),
        ("(tcp or udp", "close each bracket"),
        ("ip.src == 10.0.0.1", "use host, net"),
        ("tcp and 80", "where a test"),
        ("vlan 5000", "0 to 4095"),
        (&"(".repeat(100), "nests too deeply"),
    ] {
        let error = filter.parse::<Filter>().unwrap_err().to_string();
        assert!(error.contains(said), "{filter}: {error}");
    }
}

#[test]
fn what_a_capture_does_not_tell_is_not_guessed() {
    let refusal = |file: &[u8], filter| filtered(file, filter).unwrap_err().to_string();
    assert!(refusal(&assorted(), "port 9").contains("matches no packet of the 7"));
    assert!(refusal(&assorted(), "not inbound").contains("records no direction"));
    assert!(refusal(b"0 60\n1 60\n", "tcp").contains("the file is text"));
    let whole = ethernet([1, 2], &[], &ipv4([1, 2], TCP, [1, 2]));
    let file = pcap(ETHERNET, 0, &[(100, whole.clone()), (200, whole[..34].into())]);
    assert_eq!(summary(&filtered(&file, "port 9 or tcp").unwrap()).1, 300);
    let capture = filtered(&file, "not port 9").unwrap();
    assert_eq!(summary(&capture).1, 100);
    assert!(on_a_link(&capture).contains("1 packets are left out"));
}

#[test]
fn each_direction_is_named_by_the_filter_that_keeps_it() {
    let hosts = |n: u8| if n.is_multiple_of(3) { [10 + n, 1] } else { [1, 10 + n] };
    let length = |n: u8| if n.is_multiple_of(3) { 60 } else { 1000 };
    let ip = |n| ipv4(hosts(n), UDP, [1, 2]);
    let cooked = |n: u8| {
        [&[0, if n.is_multiple_of(3) { 0 } else { 4 }][..], &[0; 12], &[8, 0], &ip(n)].concat()
    };
    type Frame<'a> = &'a dyn Fn(u8) -> Vec<u8>;
    let files: [(u32, Frame<'_>, &str); 3] = [
        (ETHERNET, &|n| ethernet(hosts(n), &[], &ip(n)), "ether src 02:00:00:00:00:01"),
        (101, &ip, "src host 192.0.2.1"),
        (113, &cooked, "outbound"),
    ];
    for (link_type, frame, busier) in files {
        let file = pcap(link_type, 0, &Vec::from_iter((0..30).map(|n| (length(n), frame(n)))));
        let both = read(&file).unwrap();
        assert!(on_a_link(&both).contains(&format!("--filter '{busier}'")));
        let streams = &both.provenance().streams;
        assert_eq!(Vec::from_iter(streams.iter().map(|own| own.packets)), [20, 10]);
        for stream in streams {
            let one = filtered(&file, stream.direction.as_ref().unwrap()).unwrap();
            assert_eq!(summary(&one).1, stream.octets);
            assert!(!on_a_link(&one).contains("directions"));
        }
    }
}

#[test]
fn interfaces_are_chosen_and_their_drops_told() {
    let packet = |interface: u32, time: u32, options: &[(u16, &[u8])]| {
        block(6, &[interface, 0, time, 0, 100 << interface], options)
    };
    let count = |count: u64| count.to_le_bytes();
    let file = [
        block(0x0a0d_0d0a, &[0x1a2b_3c4d, 1, !0, !0], &[]),
        block(1, &[ETHERNET, 0], &[(2, b"eth0")]),
        block(1, &[ETHERNET, 0], &[(2, b"wan")]),
        packet(0, 1, &[(2, &[1, 0, 0, 0]), (4, &count(3))]),
        packet(1, 2, &[]),
        block(5, &[1, 0, 0], &[(5, &count(10))]),
        packet(0, 3, &[(2, &[2, 0, 0, 0]), (4, &count(4))]),
        packet(1, 4, &[(4, &count(2))]),
        block(5, &[1, 0, 0], &[(5, &count(30)), (7, &count(5))]),
    ]
    .concat();
    let on = |name: &str| read_with(&file, |options| options.interface = Some(name.into()));
    let both = read(&file).unwrap();
    assert!(on_a_link(&both).contains("--interface \"wan\""));
    assert!(both.warnings()[0].contains("dropped 42 packets"));
    for (name, octets, dropped) in
        [("eth0", 200, 7), ("0", 200, 7), ("wan", 400, 35), ("1", 400, 35)]
    {
        let capture = on(name).unwrap();
        assert_eq!((summary(&capture).1, capture.provenance().dropped), (octets, dropped));
    }
    assert!(on("lo").unwrap_err().to_string().contains("0 (eth0), 1 (wan)"));
    assert_eq!(summary(&filtered(&file, "outbound").unwrap()), (1, 100, 0.0));
}

#[test]
fn an_ip_packet_has_one_length_under_every_link_type() {
    let ip = ipv4([1, 2], UDP, [5, 6]);
    for (link_type, header, name) in [
        (0, vec![2, 0, 0, 0], "loopback"),
        (101, vec![], "raw IP"),
        (113, [&[0; 14][..], &[8, 0]].concat(), "Linux cooked"),
        (276, [&[8, 0][..], &[0; 18]].concat(), "Linux cooked"),
    ] {
        let packet = (1500 + header.len() as u32, [&header[..], &ip].concat());
        let capture = filtered(&pcap(link_type, 0, &[packet.clone(), packet]), "port 6").unwrap();
        assert_eq!(summary(&capture).1, 2 * 1514);
        assert!(capture.warnings()[0].contains(name));
    }
    for (link_type, octets, name) in [(127, 2 * 964, "radiotap"), (50, 2000, "number 50")] {
        let capture = read(pcap(link_type, 0, &vec![(1000, vec![0, 0, 36, 0]); 2])).unwrap();
        assert_eq!(summary(&capture).1, octets);
        assert!(capture.warnings()[0].contains(name));
    }
}

#[test]
fn joined_packets_are_warned_of_or_cut() {
    let tcp = |vlans: &[u8]| ethernet([1, 2], vlans, &ipv4([1, 2], TCP, [1, 2]));
    // Ten full segments of 1448 octets and one of 100, each behind 66 of headers; and a whole frame.
    let file = pcap(ETHERNET, 0, &[(66 + 14_580, tcp(&[])), (1518, tcp(&[7]))]);
    assert!(read(&file).unwrap().warnings()[0].contains("up to 14646 octets"));
    let cut = |file: &[u8]| read_with(file, |own| (own.mtu, own.overhead) = (Some(1500), 24));
    let capture = cut(&file).unwrap();
    assert_eq!(summary(&capture), (12, 10 * 1514 + 166 + 1518 + 12 * 24, 0.001));
    assert_eq!(capture.warnings(), [""; 0]);
    let guessed = cut(b"0 2974\n0.5 1518\n").unwrap();
    assert_eq!(summary(&guessed), (3, 2 * 1514 + 1518 + 3 * 24, 0.5));
    assert!(guessed.warnings()[0].contains("54 octets"));
    assert!(read_with(&file, |options| options.mtu = Some(9)).is_err());
}
