<?xml version="1.0" encoding="UTF-8"?>
<sbml xmlns="http://www.sbml.org/sbml/level3/version1/core" level="3" version="1">
  <model id="ibrahim2022" name="Exponential fear and a predator-dependent refuge">
    <annotation>
      <settings xmlns="urn:refugia:settings">
        name = "Exponential fear and a predator-dependent refuge"
        citation = "Ibrahim, Bahlool, Satar et al. (2022). Stability and bifurcation of a prey-predator system incorporating fear and refuge. Commun. Math. Biol. Neurosci. 2022:32. doi:10.28919/cmbn/7260"
        nonnegative = true
        domain = ["y &lt; 1"]
        box.x = ["0", "1"]
        box.y = ["0", "1"]
        meanings.x = "prey"
        meanings.y = "predator"
        meanings.w0 = "fear level"
        meanings.w1 = "attack rate"
        meanings.w2 = "conversion rate"
        meanings.w3 = "predator death rate"
        meanings.w4 = "half-saturation constant"
        ranges.w0 = [0.0, 1.0]
        ranges.w1 = [0.5, 2.0]
        ranges.w2 = [0.05, 3.0]
        ranges.w3 = [0.01, 1.0]
        ranges.w4 = [0.02, 1.0]
        limits.w0 = [0.0, inf]
        limits.w1 = [0.0, inf]
        limits.w2 = [0.0, inf]
        limits.w3 = [0.0, inf]
        limits.w4 = [0.0, inf]
      </settings>
    </annotation>
    <listOfCompartments>
      <compartment id="habitat" spatialDimensions="3" size="1" constant="true" />
    </listOfCompartments>
    <listOfSpecies>
      <species id="x" name="prey" compartment="habitat" initialConcentration="0.5" hasOnlySubstanceUnits="false" boundaryCondition="false" constant="false" />
      <species id="y" name="predator" compartment="habitat" initialConcentration="0.5" hasOnlySubstanceUnits="false" boundaryCondition="false" constant="false" />
    </listOfSpecies>
    <listOfParameters>
      <parameter id="w0" name="fear level" value="0.25" constant="true" />
      <parameter id="w1" name="attack rate" value="1" constant="true" />
      <parameter id="w2" name="conversion rate" value="0.5" constant="true" />
      <parameter id="w3" name="predator death rate" value="0.1" constant="true" />
      <parameter id="w4" name="half-saturation constant" value="0.2" constant="true" />
    </listOfParameters>
    <listOfRules>
      <rateRule variable="x">
        <math xmlns="http://www.w3.org/1998/Math/MathML">
          <apply>
            <plus />
            <apply>
              <times />
              <ci>x</ci>
              <apply>
                <plus />
                <cn>1</cn>
                <apply>
                  <minus />
                  <ci>x</ci>
                </apply>
              </apply>
              <apply>
                <exp />
                <apply>
                  <minus />
                  <apply>
                    <times />
                    <ci>w0</ci>
                    <ci>y</ci>
                  </apply>
                </apply>
              </apply>
            </apply>
            <apply>
              <minus />
              <apply>
                <divide />
                <apply>
                  <times />
                  <ci>w1</ci>
                  <ci>x</ci>
                  <ci>y</ci>
                  <apply>
                    <plus />
                    <cn>1</cn>
                    <apply>
                      <minus />
                      <ci>y</ci>
                    </apply>
                  </apply>
                </apply>
                <apply>
                  <plus />
                  <ci>w4</ci>
                  <apply>
                    <times />
                    <ci>x</ci>
                    <apply>
                      <plus />
                      <cn>1</cn>
                      <apply>
                        <minus />
                        <ci>y</ci>
                      </apply>
                    </apply>
                  </apply>
                </apply>
              </apply>
            </apply>
          </apply>
        </math>
      </rateRule>
      <rateRule variable="y">
        <math xmlns="http://www.w3.org/1998/Math/MathML">
          <apply>
            <plus />
            <apply>
              <divide />
              <apply>
                <times />
                <ci>w2</ci>
                <ci>x</ci>
                <ci>y</ci>
                <apply>
                  <plus />
                  <cn>1</cn>
                  <apply>
                    <minus />
                    <ci>y</ci>
                  </apply>
                </apply>
              </apply>
              <apply>
                <plus />
                <ci>w4</ci>
                <apply>
                  <times />
                  <ci>x</ci>
                  <apply>
                    <plus />
                    <cn>1</cn>
                    <apply>
                      <minus />
                      <ci>y</ci>
                    </apply>
                  </apply>
                </apply>
              </apply>
            </apply>
            <apply>
              <minus />
              <apply>
                <times />
                <ci>w3</ci>
                <ci>y</ci>
              </apply>
            </apply>
          </apply>
        </math>
      </rateRule>
    </listOfRules>
  </model>
</sbml>
