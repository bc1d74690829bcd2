//! Matrices as people save them read as the clean one does.

use proptest::prelude::*;
use proptest::test_runner::RngSeed;
use slotq_model::MatrixFile;

fn read(text: &str) -> MatrixFile {
    MatrixFile::read(text.as_bytes()).unwrap_or_else(|error| panic!("{text:?}: {error}"))
}

#[test]
fn every_way_of_saving_gives_the_same_matrix() {
    let clean = read("0.9,0.1\n0.4,0.6\n").matrix;
    for (text, labels) in [
        ("9.000000000000000000e-01 1.000000000000000000e-01\n4e-01 6e-01\n", ""),
        ("# made by NumPy\n0.9\t0.1\n\n0.4\t0.6", ""),
        ("[[0.9 0.1]\n [0.4\n  0.6]]", ""),
        ("array([[0.9, 0.1],\n       [0.4, 0.6]])", ""),
        ("P = [0.9 0.1; 0.4 0.6];", ""),
        ("P =\n\n    0.9000    0.1000\n    0.4000    0.6000\n", ""),
        ("     [,1] [,2]\n[1,]  0.9  0.1\n[2,]  0.4  0.6\n", ""),
        ("\u{feff}sep=;\r\n0,9;0,1\r\n;\r\n0,4;0,6\r\n", ""),
        ("0,9 0,1\n0,4 0,6\n", ""),
        ("\"0,9\",\"0,1\"\n\"0,4\",\"0,6\"\n", ""),
        ("90%,10%,\n40%,60%,\n", ""),
        ("9/10, 1 - 0.9\n2/5, 3/5\n", ""),
        ("Weather in the land of Oz\n0.9,0.1\n0.4,0.6\nSource: a guess\n", ""),
        ("\"\",\"V1\",\"V2\"\n\"1\",0.9,0.1\n\"2\",0.4,0.6\n", "1 2"),
        (",0,1\n0,0.9,0.1\n1,0.4,0.6\n", "0 1"),
        ("0,1\n0.9,0.1\n0.4,0.6\n", "0 1"),
        ("\"dry\" \"wet\"\n\"dry\" 0.9 0.1\n\"wet\" 0.4 0.6\n", "dry wet"),
        ("dry,wet\n0.9,0.1\n0.4,0.6\n", "dry wet"),
        ("dry,0.9,0.1\nwet,0.4,0.6\n", "dry wet"),
        ("wet,dry,state,remark\n0.1,0.9,dry,often\n0.6,0.4,wet,\n", "dry wet"),
        ("0.9,,0.1\n0.4,,0.6\n", ""),
        ("from/to,wet,dry\ndry,0.1,0.9\nwet,0.6,0.4\n", "dry wet"),
        (
            ",Table 1,,,\n,,,,\n,,dry,wet,Total\n,dry,0.9,0.1,1\n,wet,0.4,0.6,1\n,Total,1.3,0.7,2\n",
            "dry wet",
        ),
        ("| | dry | wet |\n|---|---|---|\n| dry | 0.9 | 0.1 |\n| wet | 0.4 | 0.6 |\n", "dry wet"),
        (
            "%%MatrixMarket matrix coordinate real general\n% note\n2 2 4\n2 1 .4\n1 1 .9\n1 2 .1\n2 2 .6\n",
            "",
        ),
        ("%%MatrixMarket matrix array real general\n2 2\n.9\n.4\n.1\n.6\n", ""),
    ] {
        let file = read(text);
        assert_eq!(
            (&file.matrix, file.labels.unwrap_or_default().join(" ").as_str()),
            (&clean, labels),
            "{text:?}"
        );
    }
    let utf16: Vec<u8> =
        "\u{feff}0.9\t0.1\r\n0.4\t0.6\r\n".encode_utf16().flat_map(u16::to_le_bytes).collect();
    assert_eq!(MatrixFile::read(&utf16[..]).unwrap().matrix, clean);
}

#[test]
fn labels_in_a_guessed_encoding_get_a_note() {
    let file = MatrixFile::read(&b"\xe9t\xe9,hiver\n0,1\n1,0\n"[..]).unwrap();
    assert!(file.labels.unwrap()[0] == "été" && file.notes[0].contains("Windows-1252"));
}

#[test]
fn symbols_are_entries_and_not_labels() {
    for text in [
        "q,1-q\n1-p,p\n",
        "1-a,a\na,1-a\n",
        "-a a\nb -b\n",
        ",off,on\noff,q,1 - q\non,1 - p,p\n",
        "off,on\nq,1-q\n1-p,p\n",
    ] {
        assert_eq!(read(text).matrix.order(), 2, "{text:?}");
    }
    assert_eq!(read("1-a,a,0\n0,1-b,b\nc,d,1-c-d\n").matrix.order(), 3);
    assert_eq!(read(",1,\n,,1\n1,,\n").matrix, read("0 1 0\n0 0 1\n1 0 0").matrix);
}

#[test]
fn faults_are_named_by_row_and_column() {
    for (text, words) in [
        (".5,.5,0\n\n.5,.5\n0,0,1\n", "row 2 (line 3) has 2 entries, so column 3 is missing"),
        (".5,.5,0\n.5,.5,0\n", "2 rows and 3 columns"),
        (".5,0.5x\n.5,.5\n", "row 1, column 2 (line 1): `0.5x`"),
        (".5,.5\nN/A,.5\n", "row 2, column 1"),
        (".5,.5\n#DIV/0!,.5\n", "row 2, column 1"),
        ("-1.000,5;1.000,5\n0,5;-0,5\n", "row 1, column 1"),
        ("a,a\n1,0\n0,1\n", "two states have the label `a`"),
        ("", "no matrix"),
        ("%%MatrixMarket matrix coordinate real general\n2 2 2\n1 1 1\n", "ends after 1 of its 2"),
        (
            "%%MatrixMarket matrix coordinate real general\n2 2 1\n0 1 1\n",
            "line 3: expected a row and a column from 1 to 2",
        ),
        ("%%MatrixMarket matrix array real general\n99999999999 99999999999\n", "limit"),
    ] {
        let error = MatrixFile::read(text.as_bytes()).expect_err(text).to_string();
        assert!(error.contains(words), "{text:?}: {error}");
    }
}

proptest! {
    #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..ProptestConfig::with_cases(3000) })]

    #[test]
    fn any_text_is_read_or_refused(text in r#"([01a.,;\t "\n\n\[\]#é-]|Total|\[1,\]){0,24}"#) {
        if let Ok(file) = MatrixFile::read(text.as_bytes()) {
            prop_assert!(file.matrix.order() > 0 && file.labels.is_none_or(|labels| labels.len() == file.matrix.order()));
        }
    }
}

#[test]
fn the_margins_of_a_cross_table_are_no_state() {
    let counts = read(",a,b,All\na,9,1,10\nb,4,6,10\nAll,13,7,20\n");
    assert_eq!((counts.matrix, counts.labels.unwrap().len()), (read("9,1\n4,6").matrix, 2));
    assert_eq!(read(",Few,All\nFew,0.9,0.1\nAll,0.4,0.6\n").matrix.order(), 2);
    assert_eq!(read(",Few,All\nFew,0.5,0.5\nAll,0.4,0.6\n").matrix.order(), 2);
}

#[test]
fn a_list_of_moves_is_not_taken_for_a_matrix() {
    let refusal = MatrixFile::read(&b"from,to,count\n1,2,5\n2,3,4\n3,1,7\n"[..]).unwrap_err();
    assert!(refusal.message().contains("list moves"), "{refusal}");
}
