"""Each figure's title, what it shows, and what good looks like. Snakemake's report has them too."""

from typing import NamedTuple


class Caption(NamedTuple):
    section: str
    title: str
    shows: str
    good: str


CAPTIONS = {
    "entrapment": Caption(
        "Error rate",
        "Entrapment estimates against the stated error rate",
        "The share of false discoveries, estimated from accepted entrapment sequences. The truth "
        "should lie above the lower bound and below the combined and paired estimates. Bars are "
        "one-sided 95% limits at the chosen level.",
        "The upper estimates run on or below the diagonal, give or take chance. The rate has "
        "failed if the lower bound's whole bar is above it.",
    ),
    "scores": Caption(
        "Error rate",
        "Where the line was drawn",
        "The final scores of targets and decoys. Decoys are known to be wrong, so they show where "
        "the wrong targets lie. Entrapment matches, if any, are scaled up to stand for all wrong "
        "targets.",
        "At low scores the curves coincide. Right of the threshold there are many targets and "
        "hardly any decoys.",
    ),
    "null_fits": Caption(
        "Calibration",
        "The engine's scores and their fitted null, by charge",
        "The null is fitted to the best decoys only, and is drawn only there, as the number of "
        "decoys that it expects in each bin. Lower scores get counted p-values. The logarithmic "
        "panels show the same data, with the tail magnified.",
        "The black line follows the decoys to their last few bins, and targets rise above both.",
    ),
    "held_out_p_values": Caption(
        "Calibration",
        "Held-out decoy p-values against their rank",
        "Each decoy peptide ion is judged by a null that never saw it. The band holds about 95% "
        "of chance scatter, point by point, for all charges together; single charges scatter more.",
        "All lines follow the diagonal. Below it, p-values are too small and flatter the matches.",
    ),
    "model_fdr": Caption(
        "Calibration",
        "Model FDR against the decoy hit rate",
        "The FDR that the fitted null predicts for the engine's PSMs, against decoys per target at "
        "the same threshold. These decoys also shaped the null, so this tests the fit, not the "
        "decoys.",
        "The line follows the diagonal, with scatter at the left, where decoys are few.",
    ),
    "pep": Caption(
        "Calibration",
        "Posterior error probability against score",
        "A match's PEP is the chance that this very match is wrong. Dots are the share of wrong "
        "targets that the decoys imply, in bins of score.",
        "Each line falls steadily, and passes through its dots.",
    ),
    "pep_q_values": Caption(
        "Calibration",
        "q-values from PEPs against counted q-values",
        "The mean PEP of a list and its count of decoys are two estimates of its error rate.",
        "The lines follow the diagonal. They may drop below it at the far left, since a count "
        "cannot go below one over the number of targets.",
    ),
    "identifications": Caption(
        "Comparison",
        "Identifications against the q-value",
        "What each method accepts as the error rate is relaxed, without entrapment matches. The "
        "dotted vertical line is the chosen level.",
        "A steep rise, then a plateau that begins left of the chosen level. A higher curve is "
        "better only if that method's error rate holds.",
    ),
    "method_overlap": Caption(
        "Comparison",
        "Overlap of the methods",
        "Each column counts what exactly the marked methods accept, and no others.",
        "Most is accepted by all methods, and a stronger method adds to it without losing much. "
        "Never pool the lists: their errors add up.",
    ),
    "engine_overlap": Caption(
        "Comparison",
        "Overlap of the engines",
        "Each column counts the peptides accepted by exactly the marked analyses, all under the "
        "chosen method.",
        "Most peptides are found by every engine, and the combination keeps nearly all that two "
        "or more find.",
    ),
    "feature_weights": Caption(
        "Comparison",
        "What rescoring learned",
        "The weights of the linear model, per standard deviation of each feature: bars are means, "
        "and dots the folds. Related features share their weight, and can take opposite signs. "
        "Boosted trees, where used, add to this model.",
        "The folds agree, and evidence from the spectrum leads. Be wary if one feature that says "
        "nothing of the match's quality dwarfs the rest.",
    ),
    "mixture": Caption(
        "Comparison",
        "The mixture null and the accepted region, by charge",
        "Contours enclose 50%, 90% and 99% of the decoys' fitted density. Shading marks where a "
        "PSM is accepted. If the model has further features, that depends on them too: a match in "
        "the dark region needs no help from them.",
        "The dark region lies outside the inner contours, towards high scores.",
    ),
    "protein_yield": Caption(
        "Proteins",
        "Proteins found against the error rate really reached",
        "Each method at stated levels from 0.1% to 10%, placed by the error that its own decoy "
        "proteins, or its entrapment proteins, imply. Large dots mark the chosen level.",
        "The large dot lies on or left of the dotted line. That of single-peptide usually does "
        "not: an error rate among peptides is a higher one among proteins.",
    ),
    "protein_null": Caption(
        "Proteins",
        "Decoy protein scores against their null",
        "For decoy proteins with h peptide ions, the share that reach each score (dots), and the "
        "share that resampling predicts (lines).",
        "The dots follow their lines. Dots above a line mean that chance matches cluster in "
        "proteins, as one peptide at several charges does, and that p-values are too small.",
    ),
    "protein_ranks": Caption(
        "Proteins",
        "Protein p-values against their rank",
        "The resampled p-values of target and decoy clusters, best first. The black line is what "
        "uniform p-values would give for the decoys.",
        "Decoys stay near the black line, and the targets begin far above it.",
    ),
    "protein_length": Caption(
        "Proteins",
        "p-value and hit count against protein length",
        "A sample of proteins, with the medians of all as lines. ρ is the decoys' rank "
        "correlation with length.",
        "Long decoy proteins collect more chance hits, yet their p-values stay level.",
    ),
    "provalt": Caption(
        "Proteins",
        "PROVALT's counts against the score threshold",
        "Groups with at least c peptides at or above the threshold, together with those accepted "
        "at a higher c, entrapment included. Dots mark each chosen threshold.",
        "The fewer peptides a group has, the higher they must score, and each dot comes before "
        "the decoys climb.",
    ),
    "runs": Caption(
        "Runs",
        "Quality by run",
        "Runs in the order of their names, with the median as a line and outliers as diamonds.",
        "A level band, and a mass error near zero. Fractions differ by nature; a drift or a lone "
        "outlier points to the instrument or the digest.",
    ),
}
