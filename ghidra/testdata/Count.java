// Decompiles every function, and counts the casts and the locals that stand for a register or a
// stack slot that nothing sets, such as in_RSI. With an argument, it writes the code to that file.

import ghidra.app.decompiler.*;
import ghidra.app.script.GhidraScript;
import ghidra.program.model.listing.Function;
import ghidra.program.model.pcode.*;
import java.nio.file.*;
import java.util.*;
import java.util.regex.Pattern;

public class Count extends GhidraScript {
	private static final Pattern UNSET = Pattern.compile("\\b(in|unaff|extraout)_\\w+");

	@Override
	protected void run() throws Exception {
		DecompInterface decompiler = new DecompInterface();
		decompiler.setOptions(new DecompileOptions());
		decompiler.openProgram(currentProgram);
		StringBuilder code = new StringBuilder();
		int functions = 0, casts = 0, unset = 0;
		for (Function function : currentProgram.getFunctionManager().getFunctions(true)) {
			DecompileResults result = function.isThunk() ? null : decompiler.decompileFunction(function, 60, monitor);
			if (result == null || !result.decompileCompleted()) {
				continue;
			}
			int own = 0;
			for (Iterator<PcodeOpAST> ops = result.getHighFunction().getPcodeOps(); ops.hasNext();) {
				PcodeOpAST op = ops.next();
				own += op.getOpcode() == PcodeOp.CAST && op.getParent() != null ? 1 : 0;
			}
			String text = result.getDecompiledFunction().getC();
			long names = UNSET.matcher(text).results().map(match -> match.group()).distinct().count();
			code.append("// " + function.getEntryPoint() + " casts " + own + " unset " + names + "\n" + text);
			functions++;
			casts += own;
			unset += names;
		}
		println("count: " + functions + " functions, " + casts + " casts, " + unset + " unset");
		if (getScriptArgs().length > 0) {
			Files.writeString(Path.of(getScriptArgs()[0]), code);
		}
	}
}
