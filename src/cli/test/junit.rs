//! The results of cases as JUnit's XML, which most CI systems show.

use std::io;

use quick_xml::Writer;
use quick_xml::events::{BytesDecl, BytesText, Event};

use super::result::CaseResult;
use crate::cli::escape::{for_terminal, one_line};

type Xml = Writer<Vec<u8>>;

/// With a suite for each file.
pub fn report(results: &[CaseResult]) -> io::Result<String> {
    let mut xml = Writer::new_with_indent(Vec::new(), b' ', 2);
    xml.write_event(Event::Decl(BytesDecl::new("1.0", Some("UTF-8"), None)))?;
    let is_same_file =
        |one: &CaseResult, other: &CaseResult| one.case.source.name == other.case.source.name;
    write_group(&mut xml, "testsuites", "ambit", results, |xml| {
        let mut files = results.chunk_by(is_same_file);
        files.try_for_each(|of_file| write_suite(xml, of_file))
    })?;
    Ok(String::from_utf8_lossy(&xml.into_inner()).into_owned() + "\n")
}

fn write_suite(xml: &mut Xml, results: &[CaseResult]) -> io::Result<()> {
    let file = results.first().map_or("", |one| &one.case.source.name);
    write_group(xml, "testsuite", file, results, |xml| {
        results.iter().try_for_each(|one| write_case(xml, one))
    })
}

fn write_group(
    xml: &mut Xml,
    element: &str,
    name: &str,
    results: &[CaseResult],
    write_content: impl FnOnce(&mut Xml) -> io::Result<()>,
) -> io::Result<()> {
    let failures = results.iter().filter(|one| !one.passed()).count();
    xml.create_element(element)
        .with_attribute(("name", attribute(name).as_str()))
        .with_attribute(("tests", results.len().to_string().as_str()))
        .with_attribute(("failures", failures.to_string().as_str()))
        .with_attribute(("errors", "0"))
        .write_inner_content(write_content)?;
    Ok(())
}

fn write_case(xml: &mut Xml, result: &CaseResult) -> io::Result<()> {
    let case = &result.case;
    let file = attribute(&case.source.name);
    let element = xml
        .create_element("testcase")
        .with_attribute(("name", attribute(&case.name).as_str()))
        .with_attribute(("classname", file.as_str()))
        .with_attribute(("file", file.as_str()))
        .with_attribute(("line", case.mark.line.to_string().as_str()));
    if result.passed() {
        element.write_empty()?;
        return Ok(());
    }
    element.write_inner_content(|xml| {
        xml.create_element("failure")
            .with_attribute(("message", format!("expected {}", case.expect).as_str()))
            .write_text_content(BytesText::new(&for_terminal(&result.complaint())))?;
        Ok(())
    })?;
    Ok(())
}

/// XML has no way to write most control characters, not even escaped.
fn attribute(text: &str) -> String {
    for_terminal(&one_line(text))
}
