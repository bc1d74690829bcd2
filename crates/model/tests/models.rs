//! Model files: what reads alike, what is refused, and where.

use slotq_map::Exact;
use slotq_model::{Model, ModelFile, write_process};
use slotq_pgf::{ErrorKind, Result};

const CLEAN: &str = "[parameters]\nmu = 0.9\n[arrivals]\nkind = \"onoff\"\nrate = 0.5\nburst = 8\n[service]\nkind = \"geometric\"\nprob = \"mu\"\n";

fn read(bytes: impl AsRef<[u8]>) -> Result<Model> {
    ModelFile::read(bytes.as_ref())?.model()
}

fn essence(model: &Model) -> impl PartialEq + std::fmt::Debug + use<> {
    (
        model.arrivals().matrices().unwrap(),
        model.queues().unwrap().swap_remove(0).service,
        model.capacity(),
    )
}

#[test]
fn files_saved_in_other_ways_read_as_the_clean_one() {
    let windows = format!("\u{feff}{}", CLEAN.replace('\n', "\r\n"));
    let json = r#"{"arrivals": {"kind": "onoff", "rate": 5e-1, "burst": "2**3"}, "service": {"kind": "geometric", "prob": 0.9}, "buffer": null}"#;
    for bytes in [
        windows.clone().into_bytes(),
        windows.encode_utf16().flat_map(u16::to_le_bytes).collect(),
        CLEAN.encode_utf16().flat_map(u16::to_be_bytes).collect(),
        [b"# caf\xe9\n", CLEAN.as_bytes()].concat(),
        CLEAN
            .replace("[arrivals]\nkind = \"onoff\"\nrate", "[Arrivals]\nKIND = \"ON/OFF\"\nRate")
            .into_bytes(),
        CLEAN.replace("rate = 0.5\nburst = 8", "stay-on = \"7/8\"\nstay_off = 0.8_75").into_bytes(),
        json.into(),
    ] {
        assert_eq!(essence(&read(bytes).unwrap()), essence(&read(CLEAN).unwrap()));
    }
}

#[test]
fn a_refusal_has_the_place_the_value_and_the_remedy() {
    for (old, new, words) in [
        (
            "burst",
            "brust",
            "line 6, column 9: arrivals.brust: unknown key `brust`; did you mean `burst`?",
        ),
        (
            "onoff",
            "onof",
            "line 4, column 8: arrivals.kind: unknown kind `onof`; did you mean `onoff`?",
        ),
        ("0.5", "0.95", "arrivals.rate: no source has rate 0.95 with burst 8"),
        ("0.5", "0.95", "at most 8/9 (0.888889), and this rate needs a burst of at least 19"),
        ("0.9", "1.2", "line 9, column 8: service.prob: 1.2 is not a probability"),
        ("0.9", "\"1 - 2x\"", "line 2, column 12: parameters.mu: found `x`"),
        ("0.9", "\"mu/2\"", "`mu` is defined in terms of itself"),
        ("0.5", "1/2", "go in quotes: \"1/2\""),
        ("0.5", "0,5", "decimals with a point"),
        ("0.5", "nan", "line 5, column 8: `nan` is not a number"),
        ("burst = 8", "", "arrivals: the key `burst` is missing"),
        ("burst = 8", "stay_on = 0.5", "`rate` and `stay_on` do not go together"),
        ("[parameters]", "version = 2\n[parameters]", "upgrade slotq"),
        ("[service]", "[buffer]\ncapacity = 0\n[service]", "buffer.capacity: a capacity of 0"),
    ] {
        let error = read(CLEAN.replacen(old, new, 1)).expect_err(new).to_string();
        assert!(error.contains(words), "{error}");
    }
}

#[test]
fn limits_are_kept() {
    let nested = format!("{{\"a\": {}1{}}}", "[".repeat(40), "]".repeat(40));
    for text in [
        nested,
        " ".repeat((16 << 20) + 1),
        CLEAN.replace("0.5", "1e-10001"),
        CLEAN.replace("0.5", "\"9^9^9^9\""),
    ] {
        assert_eq!(read(text).unwrap_err().kind(), ErrorKind::Limit);
    }
}

#[test]
fn set_overrides_parameters_keys_and_list_entries() {
    let mut file = ModelFile::parse(CLEAN).unwrap();
    for (key, value) in
        [("mu", "3/4"), ("arrivals.burst", "B"), ("B", "4"), ("buffer.capacity", "1e3")]
    {
        file.set(key, value).unwrap();
    }
    let expected = CLEAN.replace("0.9", "0.75").replace("= 8", "= 4") + "[buffer]\ncapacity = 1000";
    assert_eq!(essence(&file.model().unwrap()), essence(&read(expected).unwrap()));
    assert_eq!(
        file.set("burst", "2").unwrap_err().remedy(),
        Some("did you mean the key `arrivals.burst`?")
    );
    file.set("service.prob", "[0.5, 0.6]").unwrap();
    file.set("service.prob.2", "0.7").unwrap();
    assert_eq!(file.number("service.prob.2").map(Exact::from), "0.7".parse().ok());
    assert_eq!(ModelFile::parse(CLEAN).unwrap().symbolic().model().unwrap().symbols(), ["mu"]);
}

#[test]
fn a_written_process_reads_back_the_same() {
    for arrivals in [
        r#"kind = "poisson", rate = ["a", "1/3"], steps = [{ op = "preceded", keep = 1, by = 2 }]"#,
        r#"kind = "onoff", rate = 0.3, burst = 7, copies = 2, steps = [{ op = "mark", probs = [1e-20, "1 - 1e-20"] }]"#,
        r#"kind = "poisson", rate = [0, 0]"#,
    ] {
        let process =
            read(format!("arrivals = {{ {arrivals} }}")).unwrap().arrivals().matrices().unwrap();
        assert_eq!(read(write_process(&process)).unwrap().arrivals().matrices().unwrap(), process);
    }
}

#[test]
fn a_changed_file_is_written_as_it_stands() {
    let mut file = ModelFile::parse(&format!("title = 'a \"b\" \\'\n{CLEAN}")).unwrap();
    file.set("arrivals", "{ kind = 'dmap', matrices = [[['2/3']], [['1 - 2/3']]] }").unwrap();
    file.set_number("mu", slotq_pgf::Rational::new(6, 7)).unwrap();
    file.set("buffer.capacity", "20").unwrap();
    let (changed, reread) = (file.model().unwrap(), read(&*file.text()).unwrap());
    assert_eq!(essence(&reread), essence(&changed));
    assert_eq!((reread.title(), reread.capacity()), (Some(r#"a "b" \"#), Some(20)));
    file.set("buffer.capacity", "inf").unwrap();
    assert_eq!(read(&*file.text()).unwrap().capacity(), None);
}

#[test]
fn a_parameter_in_the_wrong_case_is_not_taken_for_a_key_of_the_table() {
    let mut file = ModelFile::parse(&format!("{CLEAN}[table]\nmu = [0.8]\n")).unwrap();
    assert!(file.set("Mu", "1").unwrap_err().remedy().unwrap().contains("`mu`"));
}
