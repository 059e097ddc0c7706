//! The most specific route decides, whatever their order: from the left, a literal beats a
//! variable, which beats `**`. Then a listed method beats none.
//!
//! No route means deny. So does a tie, or a best route that is spelt in another letter case.

use super::endpoints::LetterCase;
use crate::engine::document::{Api, DEFAULT_WORKSPACE, Route, Workspace};
use crate::engine::text::TemplateSegment;
use crate::engine::text::path::segments;

#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
pub enum NoRoute {
    #[error("no route matches this method and path")]
    NoMatch,
    #[error("two routes match this request equally well")]
    Tie,
    #[error("the route for this path is spelt in another letter case")]
    OtherCase,
}

/// The routes that a request must satisfy. `path` is decoded, and keeps its trailing slash.
pub fn routes_for<'a>(api: &'a Api, method: &str, path: &str) -> Result<Vec<&'a Route>, NoRoute> {
    let fits = api
        .routes
        .iter()
        .filter_map(|route| fit(route, method, path));
    let mut fits: Vec<_> = fits.collect();
    fits.sort_by(|one, other| other.specificity.cmp(&one.specificity));
    let best = most_specific(fits.iter())?.ok_or(NoRoute::NoMatch)?;
    let mut routes = vec![best];

    // One backend takes `/a/` for `/a`, and another for something below `/a`. It must be allowed
    // either way.
    let has_trailing_slash = path.len() > 1 && path.ends_with('/');
    if has_trailing_slash && !best.path.is_open() {
        let open = fits.iter().filter(|fit| fit.route.path.is_open());
        routes.extend(most_specific(open)?);
    }
    Ok(routes)
}

/// A route that matches a request, and how well.
struct Fit<'a> {
    route: &'a Route,
    specificity: Specificity,
    case: LetterCase,
}

/// Greater is more specific. The fields are compared in order.
#[derive(PartialEq, Eq, PartialOrd, Ord)]
struct Specificity {
    path: Vec<SegmentFit>,
    method: MethodFit,
}

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum SegmentFit {
    /// A last `**`.
    AnyRest,
    /// The route ends where the path does.
    End,
    Variable,
    Literal,
}

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum MethodFit {
    NoneListed,
    /// Backends answer HEAD with their GET handler, so it must not fall to a laxer route.
    HeadAsGet,
    Listed,
}

fn most_specific<'f, 'a: 'f>(
    mut sorted: impl Iterator<Item = &'f Fit<'a>>,
) -> Result<Option<&'a Route>, NoRoute> {
    let Some(best) = sorted.next() else {
        return Ok(None);
    };
    if sorted
        .next()
        .is_some_and(|next| next.specificity == best.specificity)
    {
        return Err(NoRoute::Tie);
    }
    match best.case {
        LetterCase::Same => Ok(Some(best.route)),
        LetterCase::Other => Err(NoRoute::OtherCase),
    }
}

fn fit<'a>(route: &'a Route, method: &str, path: &str) -> Option<Fit<'a>> {
    let method = method_fit(route, method)?;
    let mut rest = segments(path).peekable();
    let mut fits = Vec::new();
    let mut case = LetterCase::Same;
    if rest
        .next_if(|first| is_workspace_prefix(route, first))
        .is_some()
    {
        fits.push(SegmentFit::Variable);
    }
    for wanted in route.path.segments() {
        let segment = rest.next()?;
        if let TemplateSegment::Literal(literal) = wanted {
            case = case.max(match_literal(literal, segment)?);
            fits.push(SegmentFit::Literal);
        } else {
            fits.push(SegmentFit::Variable);
        }
    }
    match (route.path.is_open(), rest.next()) {
        (true, _) => fits.push(SegmentFit::AnyRest),
        (false, None) => fits.push(SegmentFit::End),
        (false, Some(_)) => return None,
    }
    let specificity = Specificity { path: fits, method };
    Some(Fit {
        route,
        specificity,
        case,
    })
}

fn method_fit(route: &Route, method: &str) -> Option<MethodFit> {
    let Some(methods) = &route.methods else {
        return Some(MethodFit::NoneListed);
    };
    let lists = |method: &str| methods.iter().any(|listed| listed == method);
    if lists(method) {
        Some(MethodFit::Listed)
    } else if method == "HEAD" && lists("GET") {
        Some(MethodFit::HeadAsGet)
    } else {
        None
    }
}

/// Another case is what a backend that ignores case would take for the same, also one that folds
/// `ſ` to `s`.
fn match_literal(literal: &str, segment: &str) -> Option<LetterCase> {
    if literal == segment {
        return Some(LetterCase::Same);
    }
    let is_same_but_for_case = if literal.is_ascii() && segment.is_ascii() {
        literal.eq_ignore_ascii_case(segment)
    } else {
        folded(literal).eq(folded(segment))
    };
    is_same_but_for_case.then_some(LetterCase::Other)
}

/// It is lazy, so that a comparison ends at the first difference however long the text is.
fn folded(text: &str) -> impl Iterator<Item = char> {
    text.chars()
        .flat_map(char::to_uppercase)
        .flat_map(char::to_lowercase)
}

/// Under `optionalWorkspace`, a first segment is the workspace unless it is listed.
fn is_workspace_prefix(route: &Route, first_segment: &str) -> bool {
    route.optional_workspace.as_ref().is_some_and(|optional| {
        let mut words = optional.except.iter();
        words.all(|word| match_literal(word, first_segment).is_none())
    })
}

/// Whether two routes tie for the requests that they match, given that their paths have one shape.
pub fn methods_tie(one: &Route, other: &Route) -> bool {
    match (&one.methods, &other.methods) {
        (None, None) => true,
        (Some(ours), Some(theirs)) => ours.iter().any(|method| theirs.contains(method)),
        (Some(_), None) | (None, Some(_)) => false,
    }
}

/// What a route takes from a path that it matches.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct PathValues<'a> {
    pub workspace: Option<&'a str>,
    /// Whether the first segment was an optional workspace, and so is no part of the endpoint.
    pub has_workspace_prefix: bool,
    pub namespace: Option<&'a str>,
    pub name: Option<&'a str>,
    pub properties: Vec<(&'a str, &'a str)>,
}

impl<'a> PathValues<'a> {
    pub fn of(route: &'a Route, segments: impl IntoIterator<Item = &'a str>) -> Self {
        let mut rest = segments.into_iter().peekable();
        let prefix = rest.next_if(|first| is_workspace_prefix(route, first));
        let mut values = Self {
            workspace: prefix,
            has_workspace_prefix: prefix.is_some(),
            ..Self::default()
        };
        for (wanted, segment) in route.path.segments().zip(rest) {
            match wanted {
                TemplateSegment::Variable("workspace") => values.workspace = Some(segment),
                TemplateSegment::Variable("namespace") => values.namespace = Some(segment),
                TemplateSegment::Variable("name") => values.name = Some(segment),
                TemplateSegment::Variable(key) => values.properties.push((key, segment)),
                TemplateSegment::Literal(_) | TemplateSegment::Any => {}
            }
        }
        values
    }
}

/// Whether a request's path can name the workspace.
pub fn takes_workspace(route: &Route) -> bool {
    route.optional_workspace.is_some() || route.path.has_variable("workspace")
}

/// The workspace of a request whose path names none.
pub fn fallback_workspace(api: &Api) -> &str {
    api.workspace.as_deref().unwrap_or(DEFAULT_WORKSPACE)
}

/// A tenant's RbacApi reaches only the workspaces that its Kubernetes namespace manages.
pub fn reaches(api_key: &str, api: &Api, workspace: &Workspace) -> bool {
    api.platform || workspace.is_managed_by(api_key)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::engine::testing::parse;

    /// The positions of the routes for a request line, among routes with these fields.
    fn chosen(routes: &[&str], line: &str) -> Result<Vec<usize>, NoRoute> {
        let routes = routes.iter().map(|fields| parse(&format!("{{{fields}}}")));
        let api = Api {
            routes: routes.collect(),
            ..Api::default()
        };
        let (method, path) = line.split_once(' ').unwrap();
        let position = |route: &Route| api.routes.iter().position(|one| one == route).unwrap();
        Ok(routes_for(&api, method, path)?
            .into_iter()
            .map(position)
            .collect())
    }

    #[test]
    fn from_the_left_a_literal_beats_a_variable_which_beats_the_rest() {
        let routes = ["path: /**", "path: '/{x}/b'", "path: /a/**", "path: /a"];
        assert_eq!(chosen(&routes, "GET /a/b"), Ok(vec![2]));
        assert_eq!(chosen(&routes, "GET /c/b"), Ok(vec![1]));
        assert_eq!(chosen(&routes, "GET /c"), Ok(vec![0]));
        assert_eq!(chosen(&routes, "GET /a"), Ok(vec![3]));
    }

    #[test]
    fn a_listed_method_beats_none_and_get_includes_head() {
        let routes = ["path: /a", "path: /a, methods: [GET]"];
        assert_eq!(chosen(&routes, "GET /a"), Ok(vec![1]));
        assert_eq!(chosen(&routes, "HEAD /a"), Ok(vec![1]));
        assert_eq!(chosen(&routes, "PUT /a"), Ok(vec![0]));
    }

    #[test]
    fn no_match_a_tie_and_another_letter_case_have_no_route() {
        let routes = ["path: /*/a", "path: '/{x}/a'", "path: /secret", "path: /*"];
        assert_eq!(chosen(&routes, "GET /a/b"), Err(NoRoute::NoMatch));
        assert_eq!(chosen(&routes, "GET /b/a"), Err(NoRoute::Tie));
        assert_eq!(chosen(&routes, "GET /Secret"), Err(NoRoute::OtherCase));
        assert_eq!(chosen(&routes, "GET /ſecret"), Err(NoRoute::OtherCase));
    }

    #[test]
    fn a_trailing_slash_needs_the_route_below_too() {
        assert_eq!(
            chosen(&["path: /a", "path: /a/**"], "GET /a/"),
            Ok(vec![0, 1])
        );
    }

    #[test]
    fn a_first_segment_is_the_workspace_unless_it_is_listed() {
        let route =
            parse("{path: '/flows/{namespace}/{tier}', optionalWorkspace: {except: [flows]}}");
        let prefixed = PathValues::of(&route, segments("/team/flows/prod/gold"));
        assert_eq!(prefixed.workspace, Some("team"));
        assert_eq!(prefixed.namespace, Some("prod"));
        assert_eq!(prefixed.properties, [("tier", "gold")]);
        assert_eq!(
            PathValues::of(&route, segments("/flows/prod/gold")).workspace,
            None
        );
    }
}
