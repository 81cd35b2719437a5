//! Orders a trace, and fits it into the processor's registers. The value that is evicted is the one
//! whose next read is furthest off (Belady's rule). The constants that are read most may keep
//! registers for the whole loop.

use std::cmp::Reverse;

use super::assembler::{Assembler, BitField, COPIES, Callee, Form, Home};
use super::opcodes::{over_addend, over_factor};
use super::select::emit;
use super::trace::Op;
use super::width::Width;
use crate::expr::ops::Contraction;

/// The table starts with room for the two operands of a call.
pub const FIRST_SCALAR: usize = 2 * COPIES;

/// A value that is in memory already needs no store, so it counts as this many times further off.
const CLEAN_EVICTION_BIAS: usize = 4;

/// What the caller of the code must know.
#[derive(Debug)]
pub struct CodeFrame {
    /// Where the function starts, after its constants.
    pub entry: usize,
    /// The steps whose values come next in the table.
    pub scalars: Vec<usize>,
    /// The vectors that the table holds, with the spills.
    pub table_length: usize,
}

/// The instructions depth first, with the deepest operand first, so that few values wait.
fn schedule(trace: &[Op]) -> Vec<usize> {
    let mut depths = Vec::<usize>::new();
    for op in trace {
        let depth = op
            .operands()
            .iter()
            .map(|&operand| depths[operand] + 1)
            .max();
        depths.push(depth.unwrap_or(0));
    }
    let mut is_done: Vec<bool> = depths.iter().map(|&depth| depth == 0).collect();
    let mut pending: Vec<usize> = (0..trace.len())
        .rev()
        .filter(|&value| matches!(trace[value], Op::Store { .. }))
        .collect();
    let mut order = vec![];
    while let Some(&value) = pending.last() {
        let missing = trace[value]
            .operands()
            .into_iter()
            .filter(|&operand| !is_done[operand]);
        if let Some(operand) = missing.max_by_key(|&operand| depths[operand]) {
            pending.push(operand);
        } else {
            is_done[value] = true;
            order.push(value);
            pending.pop();
        }
    }
    order
}

struct Allocator {
    code: Assembler,
    input_count: usize,
    /// The value in each register.
    held: Vec<Option<usize>>,
    /// Where each value is in memory, if it is.
    homes: Vec<Option<Home>>,
    /// The turns at which each value is still to be read, the last first.
    reads: Vec<Vec<usize>>,
    free_spills: Vec<usize>,
    table_length: usize,
}

impl Allocator {
    fn register_of(&self, value: usize) -> Option<usize> {
        self.held.iter().position(|&held| held == Some(value))
    }

    fn locate(&self, value: usize) -> Home {
        match self.register_of(value) {
            Some(register) => Home::Register(register),
            None => self.homes[value].expect("a value is kept until its last read"),
        }
    }

    /// How little is lost by evicting `value`.
    fn idleness(&self, value: usize, turn: usize) -> usize {
        let next_read = self.reads[value]
            .last()
            .expect("a held value has a read to come");
        let distance = 1 + next_read - turn;
        if self.homes[value].is_some() {
            CLEAN_EVICTION_BIAS * distance
        } else {
            distance
        }
    }

    /// Gives `value` a register: a free one, or that of the idlest value which is none of `spared`.
    fn claim(&mut self, value: usize, turn: usize, spared: &[usize]) -> usize {
        let rank = |&register: &usize| match self.held[register] {
            None => (true, 0),
            Some(held) if spared.contains(&held) => (false, 0),
            Some(held) => (false, self.idleness(held, turn)),
        };
        let register = (0..self.held.len())
            .max_by_key(rank)
            .expect("there are registers");
        self.evict(register);
        self.held[register] = Some(value);
        register
    }

    fn evict(&mut self, register: usize) {
        if let Some(evicted) = self.held[register].take()
            && self.homes[evicted].is_none()
        {
            let slot = self.free_spills.pop().unwrap_or(self.table_length);
            self.table_length = self.table_length.max(slot + COPIES);
            self.homes[evicted] = Some(Home::Spill(slot));
            self.code
                .store(BitField::Register(register), Home::Spill(slot));
        }
    }

    /// Brings `value` into a register.
    fn fetch(&mut self, value: usize, turn: usize, spared: &[usize]) -> BitField {
        match self.locate(value) {
            Home::Register(register) => BitField::Register(register),
            Home::Pinned(number) => BitField::Pinned(number),
            home => {
                let register = self.claim(value, turn, spared);
                self.code.load(register, home);
                BitField::Register(register)
            }
        }
    }

    /// Counts one read of each operand, frees the registers of the spent ones, and returns their
    /// spill slots.
    fn retire(&mut self, operands: &[usize]) -> Vec<usize> {
        let mut spills = vec![];
        for &operand in operands {
            self.reads[operand].pop();
            if !self.reads[operand].is_empty() {
                continue;
            }
            if let Some(register) = self.register_of(operand) {
                self.held[register] = None;
            }
            if let Some(Home::Spill(slot)) = self.homes[operand] {
                spills.push(slot);
            }
        }
        spills
    }

    /// The operands, and then the result, pass through the start of the table.
    fn call(&mut self, value: usize, callee: Callee, operands: [usize; 2], turn: usize) {
        for (i, operand) in operands.into_iter().enumerate() {
            let register = self.fetch(operand, turn, &operands);
            self.code.store(register, Home::Spill(i * COPIES));
        }
        let spent_spills = self.retire(&operands);
        self.free_spills.extend(spent_spills);
        for register in 0..self.held.len() {
            self.evict(register);
        }
        self.code.call(callee);
        let target = self.claim(value, turn, &[]);
        self.code.load(target, Home::Spill(0));
    }

    /// The register of an operand that is read for the last time.
    fn spent_register(&self, value: usize) -> Option<usize> {
        if self.reads[value].len() == 1 {
            self.register_of(value)
        } else {
            None
        }
    }

    /// The instruction overwrites an operand: a spent one, or else a copy of the addend.
    fn contract(&mut self, value: usize, op: Contraction, operands: [usize; 3], turn: usize) {
        let [mut a, mut b, c] = operands;
        if self.spent_register(b).is_some() || self.register_of(a).is_none() {
            std::mem::swap(&mut a, &mut b);
        }
        let factor = self.fetch(a, turn, &operands);
        self.keep_if_read_again(b, turn, &operands);
        let (opcode, target, vvvv) = if let Some(register) = self.spent_register(c) {
            (over_addend(op), register, factor)
        } else if let Some(register) = self.spent_register(a) {
            (over_factor(op), register, self.fetch(c, turn, &operands))
        } else {
            let register = self.claim(value, turn, &operands);
            self.code.load(register, self.locate(c));
            (over_addend(op), register, factor)
        };
        self.code.emit(
            Form {
                vvvv,
                ..Form::new(opcode, target)
            },
            self.locate(b),
        );
        let spent_spills = self.retire(&operands);
        self.free_spills.extend(spent_spills);
        self.held[target] = Some(value);
    }

    /// A column is worth a free register.
    fn keep_if_read_again(&mut self, value: usize, turn: usize, spared: &[usize]) {
        if matches!(self.locate(value), Home::Column(_))
            && self.reads[value].len() > 1
            && self.held.contains(&None)
        {
            self.fetch(value, turn, spared);
        }
    }

    fn translate(&mut self, value: usize, op: Op, turn: usize) {
        match op {
            Op::Call(callee, operands) => return self.call(value, callee, operands, turn),
            Op::Contracted(op, operands) => return self.contract(value, op, operands, turn),
            _ => {}
        }
        let mut operands = op.operands();
        if let Op::Binary(opcode, _) = op
            && opcode.commutes()
            && !matches!(
                self.locate(operands[0]),
                Home::Register(_) | Home::Pinned(_)
            )
        {
            operands.swap(0, 1);
        }
        // The second operand, or the only one, is the `r/m` operand, which most instructions can
        // read from memory.
        let rm = usize::from(operands.len() > 1);
        self.keep_if_read_again(operands[rm], turn, &operands);
        let needs_register = matches!(op, Op::Shift(..) | Op::Store { .. });
        let mut registers = [BitField::Fixed(0); 3];
        for (i, &operand) in operands.iter().enumerate() {
            if i != rm || needs_register {
                registers[i] = self.fetch(operand, turn, &operands);
            }
        }
        let rm_operand = self.locate(operands[rm]);
        let spent_spills = self.retire(&operands);
        if let Op::Store { output, .. } = op {
            self.code
                .store(registers[0], Home::Column(self.input_count + output));
        } else {
            let target = self.claim(value, turn, &[]);
            emit(&mut self.code, op, target, registers, rm_operand);
        }
        // Only now: an eviction above must not overwrite the `r/m` operand.
        self.free_spills.extend(spent_spills);
    }
}

/// The code of a function whose columns are the inputs, and then the outputs.
pub fn assemble(trace: &[Op], input_count: usize, width: Width) -> (Vec<u8>, CodeFrame) {
    let order = schedule(trace);
    let mut reads = vec![vec![]; trace.len()];
    for (turn, &value) in order.iter().enumerate().rev() {
        for operand in trace[value].operands() {
            reads[operand].push(turn);
        }
    }

    let is_uniform = |&value: &usize| matches!(trace[value], Op::Constant(_) | Op::Scalar(_));
    let mut uniform: Vec<usize> = (0..trace.len()).filter(is_uniform).collect();
    uniform.retain(|&value| !reads[value].is_empty());
    uniform.sort_by_key(|&value| Reverse(reads[value].len()));
    if trace.iter().any(|op| matches!(op, Op::Call(..))) {
        uniform.clear();
    }

    // Pins take up to half of the registers, for as long as they spare more than they spill.
    let with_pins = |count: usize| {
        let pinned = &uniform[..count.min(uniform.len())];
        allocate(trace, &order, reads.clone(), pinned, input_count, width)
    };
    let stride = width.registers() / 8;
    let mut best = with_pins(0);
    for count in (stride..=4 * stride).step_by(stride) {
        let next = with_pins(count);
        if next.0.traffic >= best.0.traffic {
            break;
        }
        best = next;
    }
    (best.0.bytes, best.1)
}

fn allocate(
    trace: &[Op],
    order: &[usize],
    reads: Vec<Vec<usize>>,
    pinned: &[usize],
    input_count: usize,
    width: Width,
) -> (Assembler, CodeFrame) {
    let mut code = Assembler::new(width);
    let mut scalars = vec![];
    let mut homes = vec![];
    for (op, reads) in trace.iter().zip(&reads) {
        homes.push(match *op {
            _ if reads.is_empty() => None,
            Op::Input(input) => Some(Home::Column(input)),
            Op::Constant(bits) => Some(code.constant(bits)),
            Op::Scalar(step) => {
                scalars.push(step);
                Some(Home::Scalar(FIRST_SCALAR + scalars.len() - 1))
            }
            _ => None,
        });
    }

    let entry = code.bytes.len();
    let unpinned = width.registers() - pinned.len();
    for (number, &value) in (unpinned as u8..).zip(pinned) {
        let from = homes[value].replace(Home::Pinned(number));
        code.pin(number, from.expect("a constant has a home"));
    }
    let loop_start = code.bytes.len();
    let mut allocator = Allocator {
        code,
        input_count,
        held: vec![None; unpinned / COPIES],
        homes,
        reads,
        free_spills: vec![],
        table_length: FIRST_SCALAR + scalars.len(),
    };
    for (turn, &value) in order.iter().enumerate() {
        allocator.translate(value, trace[value], turn);
    }
    allocator.code.close_loop(loop_start);
    (
        allocator.code,
        CodeFrame {
            entry,
            scalars,
            table_length: allocator.table_length,
        },
    )
}
