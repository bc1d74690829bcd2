//! Frames and files, made byte by byte.

pub const ETHERNET: u32 = 1;
pub const TCP: u8 = 6;
pub const UDP: u8 = 17;

/// The headers of an IPv4 packet between hosts of 192.0.2.0/24. TCP's have 32 octets.
pub fn ipv4(hosts: [u8; 2], protocol: u8, ports: [u16; 2]) -> Vec<u8> {
    let mut header = vec![0x45, 0, 0, 0, 0, 0, 0, 0, 64, protocol, 0, 0];
    header.extend([192, 0, 2, hosts[0], 192, 0, 2, hosts[1]]);
    header.extend(ports.map(u16::to_be_bytes).concat());
    header.extend([0, 0, 0, 0, 0, 0, 0, 0, 0x80]);
    header
}

/// The same between hosts of 2001:db8::/32, with a hop-by-hop header.
pub fn ipv6(hosts: [u8; 2], protocol: u8, ports: [u16; 2]) -> Vec<u8> {
    let address = |host: u8| [&[0x20, 1, 0x0d, 0xb8][..], &[0; 11], &[host]].concat();
    let extension = [protocol, 0, 1, 4, 0, 0, 0, 0];
    let ports = ports.map(u16::to_be_bytes).concat();
    [&[0x60, 0, 0, 0, 1, 0, 0, 64][..], &address(hosts[0]), &address(hosts[1]), &extension, &ports]
        .concat()
}

/// A frame from 02:00:00:00:00:`hosts[0]` that carries IP.
pub fn ethernet(hosts: [u8; 2], vlans: &[u8], ip: &[u8]) -> Vec<u8> {
    let mut frame = vec![2, 0, 0, 0, 0, hosts[1], 2, 0, 0, 0, 0, hosts[0]];
    frame.extend(vlans.iter().flat_map(|&id| [0x81, 0, 0, id]));
    frame.extend(if ip[0] >> 4 == 4 { [8, 0] } else { [0x86, 0xdd] });
    [&frame, ip].concat()
}

fn bytes(words: &[u32]) -> Vec<u8> {
    words.iter().flat_map(|word| word.to_le_bytes()).collect()
}

/// Packets of (stated length, what was captured), a millisecond apart from `first` seconds on.
pub fn pcap(link_type: u32, first: u32, packets: &[(u32, Vec<u8>)]) -> Vec<u8> {
    let mut file = bytes(&[0xa1b2_c3d4, 0x0004_0002, 0, 0, 256, link_type]);
    for ((length, data), index) in packets.iter().zip(0..) {
        file.extend(bytes(&[
            first + index / 1000,
            index % 1000 * 1000,
            data.len() as u32,
            *length,
        ]));
        file.extend(data);
    }
    file
}

/// A pcapng block with options of (code, value).
pub fn block(kind: u32, body: &[u32], options: &[(u16, &[u8])]) -> Vec<u8> {
    let mut body = bytes(body);
    for (code, value) in options {
        body.extend([*code, value.len() as u16].map(u16::to_le_bytes).concat());
        body.extend(*value);
        body.resize(body.len().next_multiple_of(4), 0);
    }
    let length = 12 + body.len() as u32;
    [bytes(&[kind, length]), body, bytes(&[length])].concat()
}
