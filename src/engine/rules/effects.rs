//! What the rules that match a request do to it, summed up by level.

use std::ops::{BitOr, BitOrAssign};

use crate::engine::document::RuleEffect;

/// What a matching rule does to the request's action.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Effect {
    Deny,
    Allow,
    /// An endpoint allow that does not grant this action, and so hides the levels below it.
    Shadow,
}

impl Effect {
    pub const ALL: [Self; 3] = [Self::Deny, Self::Allow, Self::Shadow];
}

impl From<RuleEffect> for Effect {
    fn from(written: RuleEffect) -> Self {
        match written {
            RuleEffect::Deny => Self::Deny,
            RuleEffect::Allow => Self::Allow,
        }
    }
}

/// A rule's precedence, highest first. `endpoints` says which level an endpoint rule has. Resource
/// rules add up, which is to say that they all share the first.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Level {
    PatternHere,
    PatternEverywhere,
    AnyEndpointHere,
    AnyEndpointEverywhere,
}

impl Level {
    pub const ALL: [Self; 4] = [
        Self::PatternHere,
        Self::PatternEverywhere,
        Self::AnyEndpointHere,
        Self::AnyEndpointEverywhere,
    ];

    pub const OF_RESOURCE_RULES: Self = Self::PatternHere;

    /// From 1 to 4, as the manual numbers them.
    pub fn number(self) -> u8 {
        self as u8 + 1
    }
}

/// A set of effects, each at a level: for example, a deny at level 2 and an allow at level 3.
///
/// It has a byte for each effect, and in that a bit for each level.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub struct LevelEffects(u32);

impl LevelEffects {
    pub const NONE: Self = Self(0);

    /// Marks that a delegation's ceiling has dropped an allow. It changes only a refusal's reason.
    pub const ABOVE_DELEGATION: Self = Self(1 << 24);

    #[inline]
    pub fn is_above_delegation(self) -> bool {
        self.0 & Self::ABOVE_DELEGATION.0 != 0
    }

    #[inline]
    pub fn one(effect: Effect, level: Level) -> Self {
        Self(1 << (8 * effect as u32 + level as u32))
    }

    #[inline]
    fn at_every_level(effect: Effect) -> u32 {
        0b1111 << (8 * effect as u32)
    }

    #[inline]
    pub fn has_at(self, effect: Effect, level: Level) -> bool {
        self.0 & Self::one(effect, level).0 != 0
    }

    #[inline]
    pub fn has(self, effect: Effect) -> bool {
        self.0 & Self::at_every_level(effect) != 0
    }

    #[inline]
    pub fn without(self, effect: Effect) -> Self {
        Self(self.0 & !Self::at_every_level(effect))
    }

    /// The highest level that has any effect.
    #[inline]
    pub fn highest_level(self) -> Option<Level> {
        let [denies, allows, shadows, _] = self.0.to_le_bytes();
        let position = (denies | allows | shadows).trailing_zeros();
        Level::ALL.get(position as usize).copied()
    }

    /// These effects if the condition holds, and otherwise none. It has no branch, because the
    /// processor cannot predict the conditions that it is used with.
    #[inline]
    pub fn only_if(self, condition: bool) -> Self {
        Self(self.0 * u32::from(condition))
    }
}

impl BitOr for LevelEffects {
    type Output = Self;

    #[inline]
    fn bitor(self, other: Self) -> Self {
        Self(self.0 | other.0)
    }
}

impl BitOrAssign for LevelEffects {
    #[inline]
    fn bitor_assign(&mut self, other: Self) {
        self.0 |= other.0;
    }
}

impl FromIterator<(Effect, Level)> for LevelEffects {
    fn from_iter<I: IntoIterator<Item = (Effect, Level)>>(effects: I) -> Self {
        effects
            .into_iter()
            .fold(Self::NONE, |all, (effect, level)| {
                all | Self::one(effect, level)
            })
    }
}

/// The effects of all the rules in play, by the sort of binding that gives them.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub struct EffectsInPlay {
    pub tenant: LevelEffects,
    pub platform: LevelEffects,
}

impl EffectsInPlay {
    #[inline]
    pub fn add(&mut self, effects: LevelEffects, from_platform: bool) {
        self.platform |= effects.only_if(from_platform);
        self.tenant |= effects.only_if(!from_platform);
    }
}
