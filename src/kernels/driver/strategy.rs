//! How users' equations are solved, on a line or a region alike: by a march, or by Newton's method
//! where there is no time or its path does not matter.

use super::balance_system::BalanceSystem;
use super::coupled::Coupled;
use super::diagnosis::name_blow_up;
use super::findings::Work;
use super::guess::Guess;
use super::marching::Driver;
use super::steady_audit::audit_steady_state;
use crate::model::Until;
use crate::numerics::ode::{Cause, ImplicitStage, StepError, check_isolated, solve_steady};

pub fn solve_balances(
    system: &mut impl BalanceSystem,
    driver: &mut Driver,
) -> Result<Work, StepError> {
    driver.variables.read_start(system, driver.constants)?;
    let border = &driver.variables.border;
    if border.is_empty() {
        return solve_and_audit(system, driver);
    }
    let mut coupled = Coupled::new(system, border, driver.constants, 0.0);
    solve_and_audit(&mut coupled, driver).map_err(|error| name_blow_up(&mut coupled, error))
}

fn solve_and_audit(
    system: &mut impl BalanceSystem,
    driver: &mut Driver,
) -> Result<Work, StepError> {
    driver.note_magnitudes(system);
    let mut work = solve(system, driver)?;
    if driver.end.is_none() {
        // A state that cannot be disturbed in either way has no audit.
        work.audits = audit_steady_state(system, driver).unwrap_or_default();
    }
    Ok(work)
}

fn solve(system: &mut impl BalanceSystem, driver: &mut Driver) -> Result<Work, StepError> {
    let solver = &driver.problem.solver;
    if solver.until == Until::Timeless {
        return find_steady_state(system, driver);
    }
    if solver.is_direct {
        if !driver.reads_start()
            && !driver.is_resuming()
            && let Ok(work) = find_steady_state(system, driver)
        {
            return Ok(work);
        }
        // A steady state that is not unique depends on the initial values, which only a march
        // knows.
        system.restore_state();
    }
    system.march(driver)
}

fn find_steady_state(
    system: &mut impl BalanceSystem,
    driver: &mut Driver,
) -> Result<Work, StepError> {
    // The checkpoint of a problem with a `dt` is that of its march.
    let may_pause = driver.problem.solver.until == Until::Timeless;
    let mut iterations = 0;
    let mut solved = solve_steady(system, &mut |system| {
        if may_pause {
            driver.pause_iteration(system, &mut iterations)?;
        }
        iterations += 1;
        Ok(())
    });
    let mut fields = driver.problem.fields.iter();
    if fields.any(|field| field.initial.is_none()) || !driver.variables.border.guessed.is_empty() {
        for guess in Guess::OTHERS {
            let first_error = match solved {
                Err(error) if !matches!(error.cause, Cause::Interrupted) => error,
                _ => break,
            };
            system.guess(guess);
            driver.note_magnitudes(system);
            solved = solve_steady(system, &mut |_| Ok(())).or(Err(first_error));
        }
    }
    let mut iterations = solved?;
    if system.may_float() {
        check_isolated(system)?;
    }
    system.residual(ImplicitStage::steady(0.0))?;
    iterations += system.adapt_to_steady_state()?;
    system.check_posedness(0.0)?;
    system.effort().count_newton(iterations);
    driver.finish(system, 0.0, iterations)
}
