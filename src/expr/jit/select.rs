//! The instructions for each operation of a trace.

use super::assembler::{Assembler, BitField, Form, Home};
use super::opcodes::{
    EXTENSION_VPSLLQ, EXTENSION_VPSRLQ, Opcode, ROUND_DOWN, VBLENDMPD, VBLENDVPD, VCMPPD, VPMOVM2Q,
    VPMOVQ2M, VPSHIFTQ, VROUNDPD, VSQRTPD, predicate,
};
use super::trace::Op;
use super::width::Width;
use crate::expr::real::{MANTISSA_BITS, Shift};

/// With AVX-512 a truth is kept in a vector too, and passes through a mask register.
pub fn emit(code: &mut Assembler, op: Op, target: usize, registers: [BitField; 3], rm: Home) {
    let plain = form(op, target, registers);
    match (code.width, op) {
        (Width::Avx512, Op::Compare(..)) => {
            code.in_mask = None;
            code.emit(
                Form {
                    reg: BitField::Mask,
                    ..plain
                },
                rm,
            );
            code.emit(Form::new(VPMOVM2Q, target), Home::Mask);
        }
        (Width::Avx512, Op::Blend { mask, .. }) => {
            let to_mask = Form {
                reg: BitField::Mask,
                ..Form::new(VPMOVQ2M, 0)
            };
            if code.in_mask.replace(mask) != Some(mask) {
                code.emit(to_mask, registers[2].into());
            }
            let blend = Form {
                opcode: VBLENDMPD,
                mask: BitField::Mask,
                immediate: None,
                ..plain
            };
            code.emit(blend, rm);
        }
        _ => code.emit(plain, rm),
    }
}

fn form(op: Op, target: usize, [first, _, mask]: [BitField; 3]) -> Form {
    let with_two_sources = |opcode: Opcode| Form {
        vvvv: first,
        ..Form::new(opcode, target)
    };
    match op {
        Op::Binary(opcode, _) => with_two_sources(opcode),
        Op::Compare(test, _) => Form {
            immediate: Some(BitField::Fixed(predicate(test))),
            ..with_two_sources(VCMPPD)
        },
        Op::Blend { .. } => Form {
            immediate: Some(mask),
            ..with_two_sources(VBLENDVPD)
        },
        Op::Sqrt(_) => Form::new(VSQRTPD, target),
        Op::Floor(_) => Form {
            immediate: Some(BitField::Fixed(ROUND_DOWN)),
            ..Form::new(VROUNDPD, target)
        },
        Op::Shift(direction, _) => Form {
            reg: BitField::Fixed(match direction {
                Shift::Left => EXTENSION_VPSLLQ,
                Shift::Right => EXTENSION_VPSRLQ,
            }),
            vvvv: BitField::Register(target),
            immediate: Some(BitField::Fixed(MANTISSA_BITS)),
            ..Form::new(VPSHIFTQ, target)
        },
        Op::Input(_)
        | Op::Scalar(_)
        | Op::Constant(_)
        | Op::Store { .. }
        | Op::Call(..)
        | Op::Contracted(..) => {
            unreachable!("these are no single instructions")
        }
    }
}
