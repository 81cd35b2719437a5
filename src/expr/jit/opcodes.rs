//! The instructions that are used, by their names in Intel's manual. AVX2 and AVX-512 differ only
//! in their prefixes, `VEX.256` and `EVEX.512.W1`, and in that AVX-512 compares into a mask register.

use crate::expr::ops::Contraction;
use crate::expr::real::Test;

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub struct Opcode {
    /// The escape bytes, as the VEX prefix numbers them.
    pub map: u8,
    pub byte: u8,
    /// The legacy prefix, likewise.
    pub prefix: u8,
}

const PREFIX_66: u8 = 1;
const PREFIX_F3: u8 = 2;

const fn in_map_0f(byte: u8) -> Opcode {
    Opcode {
        map: 1,
        byte,
        prefix: PREFIX_66,
    }
}

const fn in_map_0f38(prefix: u8, byte: u8) -> Opcode {
    Opcode {
        map: 2,
        byte,
        prefix,
    }
}

const fn in_map_0f3a(byte: u8) -> Opcode {
    Opcode {
        map: 3,
        byte,
        prefix: PREFIX_66,
    }
}

pub const VMOVUPD_LOAD: Opcode = in_map_0f(0x10);
pub const VMOVUPD_STORE: Opcode = in_map_0f(0x11);
pub const VSQRTPD: Opcode = in_map_0f(0x51);
pub const VANDPD: Opcode = in_map_0f(0x54);
pub const VORPD: Opcode = in_map_0f(0x56);
pub const VXORPD: Opcode = in_map_0f(0x57);
pub const VADDPD: Opcode = in_map_0f(0x58);
pub const VMULPD: Opcode = in_map_0f(0x59);
pub const VSUBPD: Opcode = in_map_0f(0x5c);
pub const VMINPD: Opcode = in_map_0f(0x5d);
pub const VDIVPD: Opcode = in_map_0f(0x5e);
pub const VMAXPD: Opcode = in_map_0f(0x5f);
pub const VCMPPD: Opcode = in_map_0f(0xc2);
pub const VPADDQ: Opcode = in_map_0f(0xd4);
pub const VROUNDPD: Opcode = in_map_0f3a(0x09);
pub const VBLENDVPD: Opcode = in_map_0f3a(0x4b);

/// `VFMADD132PD` and its kin, which write `reg · r/m ± vvvv` to `reg`.
pub fn over_factor(op: Contraction) -> Opcode {
    let byte = match op {
        Contraction::Add => 0x98,
        Contraction::Sub => 0x9a,
        Contraction::SubFrom => 0x9c,
    };
    in_map_0f38(PREFIX_66, byte)
}

/// `VFMADD231PD` and its kin, which write `vvvv · r/m ± reg` to `reg`.
pub fn over_addend(op: Contraction) -> Opcode {
    in_map_0f38(PREFIX_66, over_factor(op).byte + 0x20)
}

/// Those of AVX-512 alone.
pub const VPMOVM2Q: Opcode = in_map_0f38(PREFIX_F3, 0x38);
pub const VPMOVQ2M: Opcode = in_map_0f38(PREFIX_F3, 0x39);
pub const VBLENDMPD: Opcode = in_map_0f38(PREFIX_66, 0x65);

/// Shifts by an immediate count share one opcode, and differ in the `reg` field.
pub const VPSHIFTQ: Opcode = in_map_0f(0x73);
pub const EXTENSION_VPSRLQ: u8 = 2;
pub const EXTENSION_VPSLLQ: u8 = 6;

/// The mode of `VROUNDPD` that rounds towards −∞ and raises no exception.
pub const ROUND_DOWN: u8 = 0b1001;

impl Opcode {
    /// Whether its VEX prefix must say `W1`.
    pub fn is_wide(self) -> bool {
        self.map == 2
    }

    /// Whether the two operands may change places. `VMINPD` and `VMAXPD` pass on a NaN in the
    /// second only.
    pub fn commutes(self) -> bool {
        [VADDPD, VMULPD, VANDPD, VORPD, VXORPD, VPADDQ].contains(&self)
    }
}

/// The predicate of `VCMPPD`.
pub fn predicate(test: Test) -> u8 {
    match test {
        Test::Equal => 0,
        Test::Less => 1,
        Test::LessEq => 2,
        Test::Unordered => 3,
        Test::Unequal => 4,
    }
}

/// The instructions of the loop around them. Those that end in `IMM32`, `IMM64` or `DISP32`
/// are followed by that number.
pub mod scalar {
    pub const MOV_RAX_FROM_RDI_PLUS_DISP32: &[u8] = &[0x48, 0x8b, 0x87];

    pub const CMP_RCX_RDX: &[u8] = &[0x48, 0x39, 0xd1];
    pub const ADD_RCX_IMM32: &[u8] = &[0x48, 0x81, 0xc1];
    pub const JBE_DISP32: &[u8] = &[0x0f, 0x86];
    pub const VZEROUPPER: &[u8] = &[0xc5, 0xf8, 0x77];
    pub const RET: &[u8] = &[0xc3];
    /// `rax` is among them to keep the stack aligned.
    pub const PUSH_RDI_RSI_RDX_RCX_RAX: &[u8] = &[0x57, 0x56, 0x52, 0x51, 0x50];
    pub const POP_RAX_RCX_RDX_RSI_RDI: &[u8] = &[0x58, 0x59, 0x5a, 0x5e, 0x5f];
    pub const MOV_RDI_IMM64: &[u8] = &[0x48, 0xbf];
    pub const MOV_RAX_IMM64: &[u8] = &[0x48, 0xb8];
    pub const CALL_RAX: &[u8] = &[0xff, 0xd0];
}
